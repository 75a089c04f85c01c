"""A guard for --out."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from myoforge.errors import MyoforgeError

if TYPE_CHECKING:
    from myoforge.recordings import Recording


def refuse_to_overwrite(out: str, recordings: Sequence["Recording"], *others: str | None) -> None:
    """Stop before any work if `out` is a folder, or one of the files that were read."""
    target = Path(out)
    if target.is_dir():
        raise MyoforgeError(f"--out {out} is a folder. Give the name of a file.")
    inputs = {*(recording.file for recording in recordings), *others}
    if target.exists() and any(
        name and Path(name).exists() and target.samefile(name) for name in inputs
    ):
        raise MyoforgeError(f"--out {out} would overwrite one of the inputs. Choose another name.")
