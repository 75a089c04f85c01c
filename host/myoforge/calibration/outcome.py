"""How a recalibration ends. The numbers are those of calibration.h and of the serial protocol."""

from enum import IntEnum

from myoforge.errors import CheckFailed
from myoforge.pipeline import Model


class Outcome(IntEnum):
    NONE = 0
    ACCEPTED = 1
    CUT_SHORT = 2
    SILENT = 3
    CLIPPED = 4
    INDISTINCT = 5


class CalibrationRefused(CheckFailed):
    """The old model stays. `first` and `second` are the classes or the channel to blame."""

    def __init__(self, model: Model, outcome: Outcome, first: int = 0, second: int = 0) -> None:
        super().__init__(f"The calibration was refused: {_reason(model, outcome, first, second)}")
        self.outcome, self.first, self.second = outcome, first, second


def _reason(model: Model, outcome: Outcome, first: int, second: int) -> str:
    classes, channels = model.classes, model.channels
    if outcome == Outcome.SILENT:
        return f"channel {channels[first]!r} is silent. Check its electrodes and its lead."
    if outcome == Outcome.CLIPPED:
        return (
            f"channel {channels[second]!r} clips during {classes[first]!r}. Lower the sensor's "
            "gain, or hold the gesture less hard."
        )
    if outcome == Outcome.INDISTINCT:
        return (
            f"{classes[first]!r} and {classes[second]!r} cannot be told apart. Hold each gesture "
            "steadily, and check the electrodes."
        )
    return f"it was cut short at {classes[first]!r}. Hold every gesture for about 3 s."
