"""Fitting an RBF machine again on fewer vectors, to meet a flash or time budget."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from myoforge.errors import MyoforgeError
from myoforge.models.arrays import Floats, Integers, row_blocks
from myoforge.models.read_out import class_pairs
from myoforge_codegen.models import SupportVectors

# Upper bounds for the fixed-point build, which tests hold against the compiler and the emulator.
_FIXED_BYTES = 2000
# Keeps close vectors from taking huge, opposed coefficients, which 16 bits could not hold.
_RIDGE = 1e-4
_STEPS = 150


def gaussian_kernel(z: Floats, vectors: Floats, gamma: float) -> Floats:
    norms = np.square(z).sum(axis=1)[:, None] + np.square(vectors).sum(axis=1)
    return np.exp(-gamma * np.maximum(norms - 2 * z @ vectors.T, 0))


def rival_columns(counts: Integers) -> Iterator[tuple[slice, list[int]]]:
    """For each class, the rows of its vectors and the scores in which they have a say."""
    pairs, start = class_pairs(len(counts)), 0
    for index, count in enumerate(counts):
        yield slice(start, start + count), [at for at, pair in enumerate(pairs) if index in pair]
        start += count


def vector_budget(
    model: SupportVectors, shrink: float, max_bytes: int | None, max_instructions: int | None
) -> int | None:
    """How many vectors the budgets allow, or None when the model meets them as it is."""
    count, n_features = model.vectors.shape
    classes, pairs = model.n_classes, len(model.bias)
    least = 2 * classes
    padded = count + int((model.counts % 2).sum())
    allowed = padded if shrink == 1 else max(least, int(count / shrink))
    costs = {
        "max_bytes": (
            max_bytes,
            _FIXED_BYTES + 4 * (pairs + classes),
            SupportVectors.fixed_bytes_each(n_features, classes),
        ),
        "max_instructions": (
            max_instructions,
            100 + 4 * n_features + 70 * pairs + 40 * classes,
            3 * n_features + 5 * classes + 30,
        ),
    }
    for name, (budget, fixed, each) in costs.items():
        if budget is None:
            continue
        if budget < fixed + least * each:
            raise MyoforgeError(
                f"An RBF SVM of {n_features} features and {classes} classes needs a {name} of at "
                f"least {fixed + least * each}, not {budget}. Raise it, or use fewer features."
            )
        allowed = min(allowed, (budget - fixed) // each)
    return allowed if allowed < padded else None


def _shares(counts: Integers, budget: int) -> Integers:
    """Deal out the budget in twos, as the kernel reads them, in proportion to the classes."""
    shares = np.minimum(counts, 2)
    for _ in range(budget // 2 - len(counts)):
        crowding = np.where(shares < counts, counts / (shares + 1), 0)
        neediest = crowding.argmax()
        shares[neediest] = min(shares[neediest] + 2, counts[neediest])
    return shares


def _by_pair(model: SupportVectors) -> Floats:
    """The coefficients as a (vectors, scores) matrix, zero where a vector has no say."""
    matrix = np.zeros((len(model.vectors), len(model.bias)))
    for group, columns in rival_columns(model.counts):
        matrix[group, columns] = model.coefficients[group]
    return matrix


def shrunk(model: SupportVectors, budget: int, seed: int) -> SupportVectors:
    """The machine of `budget` vectors that lies closest to `model` in the kernel's space.

    The vectors start at cluster centres and are then free to move (Burges's reduced sets).
    Wherever they are, the best coefficients follow from a linear system.
    """
    from scipy.optimize import minimize
    from sklearn.cluster import kmeans_plusplus

    counts, target = _shares(model.counts, budget), _by_pair(model)
    owner = np.repeat(np.arange(model.n_classes), counts)
    voters = [np.flatnonzero(np.isin(owner, pair)) for pair in class_pairs(model.n_classes)]
    shape = (len(owner), model.vectors.shape[1])

    def projection(vectors: Floats) -> tuple[Floats, Floats, Floats]:
        across = gaussian_kernel(vectors, model.vectors, model.gamma)
        among = gaussian_kernel(vectors, vectors, model.gamma) + _RIDGE * np.eye(len(vectors))
        overlap, weights = across @ target, np.zeros((len(vectors), len(voters)))
        for pair, rows in enumerate(voters):
            weights[rows, pair] = np.linalg.solve(among[np.ix_(rows, rows)], overlap[rows, pair])
        return across, among, weights

    def distance_and_slope(flat: Floats) -> tuple[float, Floats]:
        vectors = flat.reshape(shape)
        across, among, weights = projection(vectors)
        pull, push = (weights @ target.T) * across, (weights @ weights.T) * among
        balance = (pull.sum(axis=1) - push.sum(axis=1))[:, None]
        slope = 4 * model.gamma * (balance * vectors - pull @ model.vectors + push @ vectors)
        return -pull.sum(), slope.ravel()

    start = [
        kmeans_plusplus(model.vectors[group], int(count), random_state=seed)[0]
        for (group, _), count in zip(rival_columns(model.counts), counts, strict=True)
    ]
    options = {"maxiter": _STEPS}
    best = minimize(
        distance_and_slope, np.vstack(start).ravel(), jac=True, method="L-BFGS-B", options=options
    )
    vectors = best.x.reshape(shape)
    across, _, weights = projection(vectors)
    # What the new vectors miss on average at the old ones goes into the bias.
    missed = -across.T @ weights
    for rows in row_blocks(len(missed), len(missed)):
        missed[rows] += gaussian_kernel(model.vectors[rows], model.vectors, model.gamma) @ target
    has_say = target != 0
    return replace(
        model,
        vectors=vectors,
        counts=counts,
        coefficients=np.vstack([weights[group, at] for group, at in rival_columns(counts)]),
        bias=model.bias + (missed * has_say).sum(axis=0) / np.maximum(has_say.sum(axis=0), 1),
    )
