"""Our models' instruction counts, on made-up parameters that are the same on every machine."""

import random

import numpy as np

from bench.harness import BOARDS, Bench
from myoforge.models.knn import Knn
from myoforge.models.linear import Linear
from myoforge.models.mlp import Mlp, MlpLayer
from myoforge.models.naive_bayes import NaiveBayes
from myoforge.models.rbf import RbfSvm
from myoforge.models.trees import TreeEnsemble
from support.models import link_models, quantised, run_on_core

FEATURES, CLASSES, FRACTION_BITS = 32, 5, 10
SHAPE = {"n_features": FEATURES, "n_classes": CLASSES}


def _noise(*shape: int) -> np.ndarray:
    """Within ±1. Python promises that random() repeats across versions, which NumPy does not."""
    source = random.Random(sum(shape))
    return np.reshape([2 * source.random() - 1 for _ in range(np.prod(shape))], shape)


def _forest(trees: int, depth: int) -> TreeEnsemble:
    each = 2**depth - 1
    split = np.arange(trees * each)
    first, place = split - split % each, split % each
    children = 2 * place + np.array([[1], [2]])
    left, right = np.where(children < each, first + children, ~(children % CLASSES))
    return TreeEnsemble(
        **SHAPE,
        roots=np.arange(trees) * each,
        feature=split * 7 % FEATURES,
        threshold=_noise(len(split)),
        left=left,
        right=right,
        leaves=np.eye(CLASSES),
        bias=np.zeros(CLASSES),
        scale=1 / trees,
    )


def _models() -> dict:
    layers = (
        MlpLayer(weights=_noise(10, FEATURES), bias=_noise(10)),
        MlpLayer(weights=_noise(CLASSES, 10), bias=_noise(CLASSES)),
    )
    rows = _noise(CLASSES, FEATURES)
    return {
        "linear": Linear(**SHAPE, weights=rows, bias=_noise(CLASSES)),
        "nb": NaiveBayes(**SHAPE, means=rows, variances=rows + 1.1, priors=[0.2] * CLASSES),
        "mlp tanh": Mlp(**SHAPE, activation="tanh", layers=layers),
        "mlp relu": Mlp(**SHAPE, activation="relu", layers=layers),
        "rbf of 100 vectors": RbfSvm(
            **SHAPE,
            rule="pairs",
            gamma=0.01,
            vectors=_noise(100, FEATURES),
            counts=[20] * CLASSES,
            coefficients=_noise(100, CLASSES - 1),
            bias=_noise(10),
        ),
        "trees as branches": _forest(5, 4),
        "trees as tables": _forest(11, 8),
        "knn of 100 points": Knn(
            **SHAPE, neighbours=5, points=_noise(100, FEATURES), labels=np.arange(100) % CLASSES
        ),
    }


def counts(bench: Bench) -> dict[str, float]:
    z, cases = _noise(4, FEATURES), {}
    for name, model in _models().items():
        fixed = model.quantise(FRACTION_BITS).description
        cases[f"{name}, fixed"] = fixed, quantised(z, FRACTION_BITS)
        cases[f"{name}, float32"] = model.float_description(), z
    measured = {}
    for board in BOARDS:
        descriptions = [description for description, _ in cases.values()]
        linked = link_models(bench.folder / board, descriptions, board, (bench.optimisation,))
        program = linked.load()
        for at, (name, (description, inputs)) in enumerate(cases.items()):
            measured[f"{name}, {board}"] = run_on_core(program, description, inputs, at)[1].mean()
    return measured
