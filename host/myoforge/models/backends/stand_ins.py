"""Plain arrays dressed as the scikit-learn estimators that other generators expect."""

import sys
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np

from myoforge_codegen.models import ModelDescription, Network, SupportVectors, Trees

Result = TypeVar("Result")


def stand_in(name: str, **attributes: object) -> Any:
    """The generators know an estimator by the names of its class and package."""
    return type(name, (SimpleNamespace,), {"__module__": "sklearn"})(**attributes)


def as_logistic(model: Network) -> Any:
    """Neither generator exports LDA, but any linear model has logistic regression's form."""
    (layer,) = model.layers
    return stand_in(
        "LogisticRegression",
        coef_=layer.weights,
        intercept_=layer.bias,
        classes_=range(len(layer.bias)),
    )


def as_svc(model: SupportVectors) -> Any:
    return stand_in(
        "SVC",
        kernel="rbf",
        gamma=model.gamma,
        _gamma=model.gamma,
        coef0=0.0,
        degree=3,
        support_vectors_=model.vectors,
        n_support_=model.counts,
        dual_coef_=model.coefficients.T,
        intercept_=model.bias,
    )


def as_tree(model: Trees, root: int, leaf_value: Callable[[int], object]) -> Any:
    """One tree, with `leaf_value` of a row of the leaves as each leaf's value."""
    links, left = [root], []
    for link in links:  # grows as it is read
        left.append(len(links) if link >= 0 else -1)
        if link >= 0:
            links += [int(model.left[link]), int(model.right[link])]
    nodes = SimpleNamespace(
        children_left=left,
        children_right=[child + 1 if child >= 0 else -1 for child in left],
        feature=[model.feature[link] if link >= 0 else -1 for link in links],
        threshold=[np.float64(model.threshold[link] if link >= 0 else 0) for link in links],
        value=[leaf_value(~link) if link < 0 else None for link in links],
    )
    return stand_in("DecisionTreeClassifier", tree_=nodes, n_classes_=model.n_classes)


def deep_recursion(work: Callable[[Any], Result], model: ModelDescription) -> Result:
    """Run `work` with a large stack: m2cgen recurses once for every term of a sum."""
    limit, stack = sys.getrecursionlimit(), threading.stack_size(2**27)
    sys.setrecursionlimit(100_000)
    try:
        with ThreadPoolExecutor(1) as thread:
            return thread.submit(work, model).result()
    finally:
        sys.setrecursionlimit(limit)
        threading.stack_size(stack)
