"""Sums of decision trees: one form for a tree, a forest, AdaBoost and gradient boosting."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from myoforge.models.arrays import (
    LARGEST,
    Floats,
    Indices,
    Integers,
    Matrix,
    Vector,
    require_range,
    require_shape,
    row_blocks,
)
from myoforge.models.base import Classifier, FixedClassifier
from myoforge.models.integers import INT16_MAX, INT16_MIN, SCORE_BITS, rounded, step_for
from myoforge_codegen.models import Trees


class TreeEnsemble(Classifier):
    """Scores are scale * (bias + the leaves reached). `Trees` describes the arrays."""

    kind: Literal["trees"] = "trees"
    roots: Indices
    feature: Indices
    threshold: Vector
    left: Indices
    right: Indices
    leaves: Matrix
    bias: Vector
    scale: float = Field(ge=1 / LARGEST, le=LARGEST)

    def _check_arrays(self) -> None:
        splits = len(self.feature)
        for name in ("threshold", "left", "right"):
            require_shape(name, getattr(self, name), splits)
        require_shape("bias", self.bias, self.n_scores)
        require_range("feature", self.feature, 0, self.n_features - 1)
        if self.leaves.shape[1] not in (1, self.n_scores):
            raise ValueError(f"a row of leaves must hold 1 or {self.n_scores} values")
        if not len(self.roots) or len(self.roots) * self.leaves.shape[1] % self.n_scores:
            raise ValueError("roots must give every score as many trees, and at least one")
        links = np.concatenate([self.roots, self.left, self.right])
        require_range("roots, left and right", links, -len(self.leaves), splits - 1)
        # Each split has one parent, which comes before it: so these are trees, and walks end.
        children = np.stack([self.left, self.right])
        looping = (children >= 0) & (children <= np.arange(splits))
        if looping.any() or (np.bincount(links[links >= 0], minlength=splits) != 1).any():
            raise ValueError("roots, left and right do not form trees")

    def _float_description(self) -> Trees:
        # scikit-learn compares float32 features, so the float32 below a threshold splits alike.
        threshold = self.threshold.astype(np.float32)
        below = np.nextafter(threshold, np.float32(-np.inf))
        return Trees(
            **self._outline(),
            roots=self.roots,
            feature=self.feature,
            threshold=np.where(threshold > self.threshold, below, threshold),
            left=self.left,
            right=self.right,
            leaves=self.leaves,
            bias=self.bias,
            scale=self.scale,
            boosted=self.log_odds is not None,
        )

    def _scores(self, z: Floats) -> Floats:
        return _leaf_sums(self._float_description(), z.astype(np.float32)) * self.scale

    def _quantise(self, input_step: float, weight_limit: int) -> FixedClassifier:
        peak = np.abs(self.leaves).max()
        worst = peak * len(self.roots) + np.abs(self.bias).max()
        step = max(step_for(peak, weight_limit), step_for(worst, 2**SCORE_BITS))
        # Features saturate, so a threshold beyond their range moves just inside it.
        threshold = np.clip(np.floor(self.threshold / input_step), INT16_MIN, INT16_MAX - 1)
        description = replace(
            self._float_description(),
            threshold=rounded(threshold),
            leaves=rounded(self.leaves / step),
            bias=rounded(self.bias / step),
        )
        return FixedClassifier(description, step * self.scale, _leaf_sums)


def _leaves_reached(trees: Trees, inputs: NDArray[Any]) -> Integers:
    """The row of `leaves` at which each tree ends for each input, as (trees, inputs)."""
    count, n_features = inputs.shape
    links = np.repeat(trees.roots, count)
    row_start = np.tile(np.arange(count) * n_features, len(trees.roots))
    values = inputs.ravel()
    walking = np.flatnonzero(links >= 0)
    while walking.size:
        at = links[walking]
        goes_left = values[row_start[walking] + trees.feature[at]] <= trees.threshold[at]
        links[walking] = following = np.where(goes_left, trees.left[at], trees.right[at])
        walking = walking[following >= 0]
    return ~links.reshape(len(trees.roots), count)


def _leaf_sums(trees: Trees, inputs: NDArray[Any]) -> NDArray[Any]:
    sums = np.tile(trees.bias, (len(inputs), 1))
    width = trees.leaves.shape[1]
    for rows in row_blocks(len(inputs), 4 * len(trees.roots)):
        for tree, reached in enumerate(_leaves_reached(trees, inputs[rows])):
            first = tree * width % len(trees.bias)
            sums[rows, first : first + width] += trees.leaves[reached]
    return sums
