"""From recordings and a recipe to a model and its held-out accuracy."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

from myoforge.pipeline import Model, Recipe
from myoforge.progress import Progress, no_progress
from myoforge.recordings import Recording
from myoforge.training.dataset import Dataset
from myoforge.training.evaluation import Evaluation, evaluate_dataset
from myoforge.training.provenance import Provenance

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TrainResult:
    model: Model
    evaluation: Evaluation


def evaluate(
    recordings: Sequence[Recording], recipe: Recipe | None = None, progress: Progress = no_progress
) -> Evaluation:
    """The held-out accuracy of a recipe, under the protocol of its [evaluation] table."""
    return _evaluated(recordings, recipe, progress)[1]


def train(
    recordings: Sequence[Recording], recipe: Recipe | None = None, progress: Progress = no_progress
) -> TrainResult:
    """Evaluate a recipe on held-out parts of the recordings, then fit it on all of them."""
    dataset, evaluation = _evaluated(recordings, recipe, progress)
    progress("Fitting on all windows", 0, 0)
    return TrainResult(Provenance.of(recordings).stamped_on(dataset.fit()), evaluation)


def limits_of(kept_whole: str, unscored: Sequence[str]) -> list[str]:
    """Sentences on what a held-out figure does not cover."""
    limits = [
        f"The class {name!r} is trained but not scored: with this protocol no fold can both "
        "learn and test it. Record it once more."
        for name in unscored
    ]
    if kept_whole == "time":
        limits.append(
            "Training and test windows come from the same repetitions, so expect less in use. "
            "Record each gesture two or more times for a figure that holds."
        )
    return limits


def _evaluated(
    recordings: Sequence[Recording], recipe: Recipe | None, progress: Progress
) -> tuple[Dataset, Evaluation]:
    progress("Computing features", 0, 0)
    dataset = Dataset.prepare(recordings, recipe or Recipe())
    dataset.note_what_is_left_out()
    evaluation = evaluate_dataset(dataset, progress)
    for limit in limits_of((evaluation.strictest or evaluation).kept_whole, evaluation.unscored):
        log.warning("%s", limit)
    return dataset, evaluation
