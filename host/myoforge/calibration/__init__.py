"""Adapting a model to today's electrodes."""

from myoforge.calibration.from_recordings import calibrate
from myoforge.calibration.outcome import CalibrationRefused

__all__ = ["CalibrationRefused", "calibrate"]
