"""k nearest neighbours. Scores are each class's share of the neighbours."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from myoforge.errors import MyoforgeError
from myoforge.models.arrays import (
    Floats,
    Indices,
    Integers,
    Matrix,
    even_sample,
    require_range,
    require_shape,
    row_blocks,
)
from myoforge.models.base import Classifier, FixedClassifier, Spec
from myoforge.models.integers import as_inputs, squared_distances
from myoforge.models.linear import dense
from myoforge_codegen.models import Neighbours

MAX_NEIGHBOURS = 255


class KnnSpec(Spec):
    """The nearest training windows vote. `max_points` keeps an even sample of each class."""

    kind: Literal["knn"] = "knn"
    neighbours: int = Field(default=5, ge=1, le=MAX_NEIGHBOURS)
    max_points: int | None = Field(default=None, ge=2)

    def fit_estimator(self, z: Floats, y: Integers) -> Any:
        from sklearn.neighbors import KNeighborsClassifier

        if self.max_points is not None:
            if self.max_points <= y.max():
                raise MyoforgeError(f"max_points must be at least {y.max() + 1}: one a class.")
            kept = even_sample(y, self.max_points)
            z, y = z[kept], y[kept]
        return KNeighborsClassifier(min(self.neighbours, len(z)), algorithm="brute").fit(z, y)


class Knn(Classifier):
    kind: Literal["knn"] = "knn"
    rule: Literal["best"] = "best"
    neighbours: int = Field(ge=1, le=MAX_NEIGHBOURS)
    points: Matrix
    labels: Indices

    def _check_arrays(self) -> None:
        require_shape("points", self.points, len(self.labels), self.n_features)
        require_range("labels", self.labels, 0, self.n_classes - 1)
        if self.neighbours > len(self.labels):
            raise ValueError(f"{len(self.labels)} points cannot give {self.neighbours} neighbours")

    def _scores(self, z: Floats) -> Floats:
        model, norms = self._float_description(), np.square(self.points).sum(axis=1)
        scores = np.empty((len(z), self.n_classes))
        for rows in row_blocks(len(z), len(self.points)):
            scores[rows] = _votes(model, norms - 2 * z[rows] @ self.points.T)
        return scores / self.neighbours

    def _float_description(self) -> Neighbours:
        return Neighbours(
            **self._outline(),
            points=self.points,
            labels=self.labels,
            neighbours=self.neighbours,
        )

    def _quantise(self, input_step: float, weight_limit: int) -> FixedClassifier:
        description = replace(self._float_description(), points=as_inputs(self.points, input_step))
        return FixedClassifier(description, 1 / self.neighbours, _fixed_scores)


def _votes(model: Neighbours, distances: NDArray[Any]) -> Integers:
    """Count the classes of the nearest points. Of equally near points the earlier ones win."""
    count, k = len(distances), model.neighbours
    furthest = np.partition(distances, k - 1, axis=1)[:, k - 1 : k]
    row, point = np.nonzero(distances <= furthest)
    point = point[np.lexsort((distances[row, point], row))]
    nearest = point[np.searchsorted(row, np.arange(count))[:, None] + np.arange(k)]
    return (model.labels[nearest][:, :, None] == np.arange(model.n_classes)).sum(axis=1)


def _fixed_scores(model: Neighbours, q: Integers) -> Integers:
    scores = np.empty((len(q), model.n_classes), dtype=np.int64)
    for rows in row_blocks(len(q), len(model.points)):
        scores[rows] = _votes(model, squared_distances(q[rows], model.points))
    return scores


def from_knn(estimator: Any) -> Knn:
    if (
        estimator.weights not in ("uniform", None)
        or estimator.effective_metric_ != "euclidean"
        or estimator.outputs_2d_
    ):
        raise MyoforgeError("kNN needs uniform weights, Euclidean distance and one class a window.")
    # The stored points and their classes have no public attributes.
    points = dense(estimator._fit_X)
    return Knn(
        n_features=points.shape[1],
        n_classes=len(estimator.classes_),
        log_odds=None,
        neighbours=estimator.n_neighbors,
        points=points,
        labels=estimator._y,
    )
