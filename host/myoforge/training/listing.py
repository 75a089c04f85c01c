"""Tables with a row for every window: its features, or a model's answers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoforge.pipeline import FrontEnd, Model, Recipe
from myoforge.recordings import Recording
from myoforge.training.runs import no_windows, own_labels, run_model
from myoforge.training.windows import Indices
from myoforge_codegen.program import Numbers

Columns = dict[str, NDArray[Any]]
"""A table by column names, as pandas and polars take it."""


def extract_features(recordings: Sequence[Recording], recipe: Recipe | None = None) -> Columns:
    """`file`, `start`, `end`, `label`, then the float features, in the recordings' units.

    Where the recipe takes the majority label, `label_share` and `runner_up` come last.
    """
    recipe = recipe or Recipe()
    front_end = FrontEnd.design(recipe, recordings)
    table = front_end.table(recordings)
    if not len(table):
        raise no_windows(front_end, recordings)
    columns = _places(recordings, table.recording, table.start, table.end)
    label = own_labels(recipe, table.classes, table.label, table.share)
    columns["label"] = _names(table.classes, label)
    columns |= dict(zip(table.names, table.values.T, strict=True))
    if recipe.segments.labels == "majority":
        columns |= {"label_share": table.share, "runner_up": _names(table.classes, table.runner_up)}
    return columns


def predict(model: Model, recordings: Sequence[Recording], numbers: Numbers = "fixed") -> Columns:
    """`file`, `start`, `end`, `label`, `predicted`, and `decision`, which is "" if rejected."""
    runs = run_model(model, recordings, numbers)
    source = np.repeat(np.arange(len(runs)), [len(run.label) for run in runs])
    start, end, predicted, decision = (
        np.concatenate([getattr(run.trace, name) for run in runs])
        for name in ("start", "end", "predicted", "decision")
    )
    return _places(recordings, source, start, end) | {
        "label": np.concatenate([_names(run.recording.classes, run.label) for run in runs]),
        "predicted": _names(model.classes, predicted),
        "decision": _names(model.classes, decision),
    }


def _places(
    recordings: Sequence[Recording], source: Indices, start: Indices, end: Indices
) -> Columns:
    first = np.array([each.first_frame for each in recordings])[source]
    files = _names([each.name for each in recordings], source)
    return {"file": files, "start": first + start, "end": first + end}


def _names(names: Sequence[str], indices: Indices) -> NDArray[Any]:
    return np.array([*names, ""], dtype=object)[indices]
