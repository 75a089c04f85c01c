"""Classifiers of standardised features: fitting, plain arrays and integer twins."""

from myoforge.models.backends import BACKENDS
from myoforge.models.base import Classifier, FixedClassifier
from myoforge.models.registry import (
    MODEL_KINDS,
    AnyClassifier,
    ModelSpec,
    fit_classifier,
    from_estimator,
    model_spec,
)

__all__ = [
    "BACKENDS",
    "MODEL_KINDS",
    "AnyClassifier",
    "Classifier",
    "FixedClassifier",
    "ModelSpec",
    "fit_classifier",
    "from_estimator",
    "model_spec",
]
