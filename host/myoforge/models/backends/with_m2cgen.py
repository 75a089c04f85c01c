"""m2cgen as a back end."""

import re

from myoforge.models.backends.stand_ins import as_logistic, as_svc, as_tree, stand_in
from myoforge_codegen.models import Network, SupportVectors, Trees

# m2cgen writes C99, whose array literals C++ lacks.
_ARRAY_LITERAL = re.compile(r"\(double\[\]\)(\{[^}]*\})")


def export(model: Network | SupportVectors | Trees) -> tuple[str, tuple[str, ...]]:
    """The C++, and the statements that fill `scores` from `input`."""
    import m2cgen

    if isinstance(model, Trees):
        trees = [as_tree(model, root, lambda row: model.leaves[[row]]) for root in model.roots]
        estimator = stand_in("RandomForestClassifier", estimators_=trees, n_estimators=len(trees))
    else:
        estimator = as_logistic(model) if isinstance(model, Network) else as_svc(model)
    source = re.sub(r"#include .*\n", "", m2cgen.export_to_c(estimator, indent=2))
    source = _ARRAY_LITERAL.sub(r"foreign::array(\1)", source)
    if model.n_scores == 1:
        return source, ("scores[0] = static_cast<float>(score(input));",)
    return source, (
        f"double output[{model.n_scores}];",
        "score(input, output);",
        f"for (int i = 0; i < {model.n_scores}; ++i) scores[i] = static_cast<float>(output[i]);",
    )
