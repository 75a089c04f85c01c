"""What a classifier does with a recording, stage by stage."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Trace:
    """One row a window. Fixed point gives the board's very integers."""

    start: NDArray[np.int64]
    end: NDArray[np.int64]
    """Also the number of frames that had come when the decision was made."""
    filtered: NDArray[Any]
    """The filter's output for the window's last frame. No columns if there is no filter."""
    features: NDArray[Any]
    """Standardised."""
    scores: NDArray[Any]
    predicted: NDArray[np.int64]
    decision: NDArray[np.int64]
    """After rejection and the vote; -1 is rejected."""
    strength: NDArray[np.int64]
    """In thousandths."""
    saturations: NDArray[np.int64]
    """How many feature values have hit their limit so far."""

    def __len__(self) -> int:
        return len(self.end)

    @property
    def ready(self) -> NDArray[np.int64]:
        return self.end
