"""How far a float32 build's features may lie from the float64 reference."""

import numpy as np
from numpy.typing import NDArray

from myoforge.features.formula import Formula, parts
from myoforge.pipeline.lowered import Lowered
from myoforge.pipeline.scaler import Scaler
from myoforge_codegen.program import Output

# All in training deviations.
_ROUNDING = 0.02
_JUMPS = 0.25
_FLIPPED_COUNTS = 4
# Float32 holds a feature to this share of its mean, which matters when its spread is far smaller.
_PRECISION = 1e-5


def float_tolerance(lowered: Lowered, scaler: Scaler) -> NDArray[np.float64]:
    """One value a column. A sample on a threshold may fall either way, so counts get more room."""
    tolerance = _ROUNDING + _PRECISION * np.abs(np.multiply(scaler.mean, scaler.gain))
    outputs = (s for lane in lowered.lanes for s in lane.closing if isinstance(s, Output))
    for output in outputs:
        for scaling in output.scalings:
            if _jumps(lowered.front_end.columns[scaling.column].formula):
                is_count = str(output.value).startswith("total_") and isinstance(
                    scaling.gain, float
                )
                one_count = abs(float(scaling.gain)) if is_count else 0  # type: ignore[arg-type]
                tolerance[scaling.column] += max(_JUMPS, _FLIPPED_COUNTS * one_count)
    return tolerance


def _jumps(formula: Formula) -> bool:
    return any(part.varies and part.op in ("less", "log") for part in parts(formula))
