"""Gaussian naive Bayes. Scores are log-likelihoods less the best class's."""

import math
from typing import Any, Literal

import numpy as np
from pydantic import Field

from myoforge.models.arrays import (
    LARGEST,
    Floats,
    Integers,
    Matrix,
    Vector,
    require_range,
    require_shape,
)
from myoforge.models.base import Classifier, FixedClassifier, Spec
from myoforge.models.integers import SCORE_BITS, rounded, step_for
from myoforge_codegen.models import Gaussians, Quadratics

_SCORE_STEP = 2**-10
_MAX_LINEAR_SHIFT = 16
_SMALLEST = 1 / LARGEST


class NbSpec(Spec):
    """Gaussian classes whose features are independent."""

    kind: Literal["nb"] = "nb"
    variance_floor: float = Field(default=1e-3, ge=1e-12, le=1)

    def fit_estimator(self, z: Floats, y: Integers) -> Any:
        from sklearn.naive_bayes import GaussianNB

        # scikit-learn's own floor is relative, and so vanishes when every feature is constant.
        estimator = GaussianNB(var_smoothing=0).fit(z, y)
        estimator.var_ = np.maximum(estimator.var_, self.variance_floor)
        return estimator


class NaiveBayes(Classifier):
    kind: Literal["nb"] = "nb"
    rule: Literal["best"] = "best"
    means: Matrix
    variances: Matrix
    priors: Vector

    def _check_arrays(self) -> None:
        require_shape("means", self.means, self.n_classes, self.n_features)
        require_shape("variances", self.variances, self.n_classes, self.n_features)
        require_shape("priors", self.priors, self.n_classes)
        require_range("variances", self.variances, _SMALLEST, LARGEST)
        require_range("priors", self.priors, _SMALLEST, 1)

    def _bias(self) -> Floats:
        return np.log(self.priors) - np.log(self.variances).sum(axis=1) / 2

    def _scores(self, z: Floats) -> Floats:
        classes = zip(self.means, self.variances, strict=True)
        distances = [np.square(z - mean) @ (0.5 / variance) for mean, variance in classes]
        likelihoods = self._bias() - np.column_stack(distances)
        return likelihoods - likelihoods.max(axis=1, keepdims=True)

    def _float_description(self) -> Gaussians:
        return Gaussians(
            **self._outline(),
            means=self.means,
            sharpness=np.sqrt(0.5 / self.variances),
            bias=self._bias(),
        )

    def _quantise(self, input_step: float, weight_limit: int) -> FixedClassifier:
        # Multiplied out, a log-likelihood is linear in x² and x. So the first class can be taken
        # from the others beforehand, and 64-bit sums give the rest with no rounding.
        squares = -0.5 * input_step**2 / self.variances
        linear = input_step * self.means / self.variances
        bias = self._bias() - (np.square(self.means) / self.variances).sum(axis=1) / 2
        squares, linear, bias = (terms[1:] - terms[0] for terms in (squares, linear, bias))

        limit = 2 * (weight_limit + 1) ** 2 - 1  # coefficients are double words
        worst = np.abs(squares).sum(axis=1) * 2**30 + np.abs(linear).sum(axis=1) * 2**15
        step = max(
            step_for(np.abs(squares).max(), limit),
            step_for(np.abs(linear).max(), limit * 2**_MAX_LINEAR_SHIFT),
            step_for((worst + np.abs(bias)).max(), 2**61),
            _SCORE_STEP * 2**-48,
        )
        linear_step = max(step, step_for(np.abs(linear).max(), limit))
        shift = max(0, round(math.log2(_SCORE_STEP / step)))
        description = Quadratics(
            **self._outline(),
            squares=rounded(squares / step),
            linear=rounded(linear / linear_step),
            bias=rounded(bias / step),
            linear_shift=round(math.log2(linear_step / step)),
            shift=shift,
        )
        return FixedClassifier(description, step * 2**shift, _fixed_scores)


def _fixed_scores(model: Quadratics, q: Integers) -> Integers:
    sums = np.zeros((len(q), model.n_classes), dtype=np.int64)
    sums[:, 1:] = (q * q) @ model.squares.T + (q << model.linear_shift) @ model.linear.T
    sums[:, 1:] += model.bias
    # The shift rounds down, so only an exact tie shares the best class's score of 0.
    behind = (sums - sums.max(axis=1, keepdims=True)) >> model.shift
    return np.maximum(behind, -(2**SCORE_BITS))


def from_gaussian_nb(estimator: Any) -> NaiveBayes:
    n_classes, n_features = estimator.theta_.shape
    return NaiveBayes(
        n_features=n_features,
        n_classes=n_classes,
        means=estimator.theta_,
        variances=estimator.var_,
        priors=estimator.class_prior_,
    )
