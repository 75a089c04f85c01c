"""How long jobs report to whoever runs them."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Called with what is being done, the steps finished, and the steps in all (0 if unknown)."""


def no_progress(task: str, done: int, total: int) -> None:
    """The default: report nothing."""
