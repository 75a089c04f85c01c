"""micromlgen as a back end. Its code gives only a class, so it is edited to give its scores too."""

import re
from types import SimpleNamespace
from typing import Any

from myoforge.errors import MyoforgeError
from myoforge.models.backends.stand_ins import as_logistic, as_svc, as_tree
from myoforge_codegen.models import Network, SupportVectors, Trees
from myoforge_codegen.sources import numbers

_PORT = "Eloquent::ML::Port::"
_MOST_LINEAR_SCORES = 255  # it counts them in a byte


def _port(estimator: Any, name: str) -> str:
    import micromlgen

    source = re.sub(r"#(pragma once|include .*)\n", "", micromlgen.port(estimator, classname=name))
    # It gives va_start a count where C++ wants the last named parameter.
    return re.sub(r"va_start\(w, \d+\)", "va_start(w, x)", source)


def _edited(source: str, old: str, new: str) -> str:
    if source.count(old) != 1:
        raise MyoforgeError(
            "This micromlgen writes code that myoforge does not know. "
            'Run `pip install ".[backends]"` in a clone of myoforge.'
        )
    return source.replace(old, new)


def _with_scores(estimator: Any, marker: str, statement: str) -> tuple[str, tuple[str, ...]]:
    source = _edited(_port(estimator, "Model"), marker, f"{statement} {marker}")
    source = _edited(source, "predict(float *x)", "predict(float *x, float *scores)")
    return source, (f"{_PORT}Model().predict(input, scores);",)


def _forest(model: Trees) -> tuple[str, tuple[str, ...]]:
    # Its forests count votes, where scikit-learn averages the leaves' shares. So each tree is
    # ported alone, with a leaf's row as its class, and the shares are added here.
    def leaf(row: int) -> object:
        return SimpleNamespace(argmax=lambda: row)

    trees = [_port(as_tree(model, root, leaf), f"Tree{at}") for at, root in enumerate(model.roots)]
    leaves = f"const float kLeaves[] = {{\n{numbers(model.leaves.ravel().tolist())}\n}};"
    return "\n".join([*trees, leaves]), (
        "const int rows[] = {",
        *(f"    {_PORT}Tree{at}().predict(input)," for at in range(len(trees))),
        "};",
        "for (int i = 0; i < kModelClasses; ++i) {",
        "  float sum = 0.0f;",
        "  for (const int row : rows) sum += kLeaves[row * kModelClasses + i];",
        f"  scores[i] = sum / {len(trees)};",
        "}",
    )


def export(model: Network | SupportVectors | Trees) -> tuple[str, tuple[str, ...]]:
    """The C++, and the statements that fill `scores` from `input`."""
    if isinstance(model, Trees):
        return _forest(model)
    if isinstance(model, Network):
        if model.n_scores > _MOST_LINEAR_SCORES:
            raise MyoforgeError(
                f"micromlgen handles {_MOST_LINEAR_SCORES} scores at most. Use --backend myoforge."
            )
        copy = "memcpy(scores, votes, sizeof votes);"
        return _with_scores(as_logistic(model), "// return argmax of votes", copy)
    estimator = as_svc(model)
    if model.n_classes > 2:
        copy = "memcpy(scores, decisions, sizeof decisions);"
        return _with_scores(estimator, "int val = votes[0];", copy)
    # For two classes it undoes scikit-learn's flip of the coefficients, but not of the intercept.
    estimator.intercept_ = -model.bias
    source, call = _with_scores(estimator, "return decision > 0", "scores[0] = -decision;")
    return re.sub(r" *(float decisions|int votes)\[\d+\] = .*\n", "", source), call
