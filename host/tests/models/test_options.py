"""Options, confidence, budgets, and damaged model files."""

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError

from myoforge.errors import MyoforgeError
from myoforge.models import AnyClassifier, ModelSpec, fit_classifier, model_spec
from support import cortex
from support.models import blobs, link_models, quantised, run_on_core


def accuracy(classifier, z, y):
    return np.mean(classifier.read_out(classifier.scores(z))[0] == y)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("svm_rbf", {}, "Did you mean 'svm-rbf'"),
        ("forest", {"tree": 3}, "Unknown forest option 'tree'. Did you mean 'trees'"),
        ("mlp", {"hidden": [0]}, "hidden.0"),
        ("svm", {"c": 0}, "c: "),
    ],
)
def test_a_bad_option_is_named(kind, options, message):
    with pytest.raises(MyoforgeError, match=message):
        model_spec(kind, **options)


def test_short_forms_of_a_spec():
    read = TypeAdapter(ModelSpec).validate_python
    assert read("nb") == model_spec("nb")
    assert read({"shrinkage": 0.5}) == model_spec("lda", shrinkage=0.5)
    assert model_spec("mlp", hidden=4).hidden == (4,)


def test_too_little_data_is_a_clear_error():
    with pytest.raises(MyoforgeError, match="two classes"):
        fit_classifier(model_spec("lda"), np.ones((5, 2)), [0] * 5)
    with pytest.raises(MyoforgeError, match="Cannot fit lda to these 2 windows"):
        fit_classifier(model_spec("lda"), np.eye(2), [0, 1])


@pytest.mark.parametrize("kind", ["lda", "nb", "mlp", "boosting", "knn", "forest"])
def test_confidence_is_the_winners_probability_between_two_classes(kind):
    z, y = blobs(2, 2, 200)
    spec = model_spec(kind)
    classifier, estimator = fit_classifier(spec, z, y), spec.fit_estimator(z, y)
    z = np.random.default_rng(0).normal(size=(500, 2))
    belief = estimator.predict_proba(z)
    margin = classifier.read_out(classifier.scores(z))[1]
    sure = margin >= classifier.margin_at(0.83)
    np.testing.assert_array_equal(sure, belief.max(axis=1) >= 0.83)
    assert 0 < sure.mean() < 1
    assert classifier.margin_at(0.3) == 0


def test_knn_keeps_every_class_within_max_points():
    z, y = blobs(3, windows=500, shares=[0.98, 0.01, 0.01])
    labels = fit_classifier(model_spec("knn", max_points=20), z, y).labels
    assert 18 <= len(labels) <= 20
    assert set(labels) == {0, 1, 2}


@pytest.mark.parametrize("classes", [2, 4])
def test_a_shrunk_rbf_machine_is_four_times_smaller_within_half_a_point(classes):
    z, y = blobs(classes, windows=600)
    unseen = blobs(classes, windows=20_000, seed=1)
    full = fit_classifier(model_spec("svm-rbf"), z, y)
    small = fit_classifier(model_spec("svm-rbf", shrink=4), z, y)
    assert 4 * len(small.vectors) <= len(full.vectors)
    assert accuracy(small, *unseen) >= accuracy(full, *unseen) - 0.005
    fixed = small.quantise(10).scores(quantised(unseen[0], 10))
    assert accuracy(small, unseen[0], small.read_out(fixed)[0]) >= 0.995


@pytest.mark.parametrize(("classes", "features"), [(2, 3), (5, 31), (10, 16)])
def test_rbf_budgets_hold_on_the_slower_core(classes, features, tmp_path):
    if "gcc" not in cortex.compilers():
        pytest.skip("arm-none-eabi-g++ is not installed")
    z, y = blobs(classes, features, 400)[0], np.arange(400) % classes  # nearly all become vectors
    flash, time = 5000 + 10 * classes * features, 25 * classes * (features + classes + 10)
    for budget in ({"max_bytes": flash}, {"max_instructions": time}):
        description = fit_classifier(model_spec("svm-rbf", **budget), z, y).quantise(10).description
        linked = link_models(tmp_path, [description], "due", ["-Os"])
        instructions = run_on_core(linked.load(), description, quantised(z[:5], 10))[1].max()
        used = linked.flash_bytes / flash if "max_bytes" in budget else instructions / time
        assert 0.5 < used <= 1, budget


def test_an_rbf_budget_that_is_met_changes_nothing_and_one_too_low_is_refused():
    z, y = blobs(3)
    roomy = fit_classifier(model_spec("svm-rbf", max_bytes=500_000), z, y)
    assert roomy == fit_classifier(model_spec("svm-rbf"), z, y)
    with pytest.raises(MyoforgeError, match=r"max_bytes of at least \d+, not 100"):
        fit_classifier(model_spec("svm-rbf", max_bytes=100), z, y)


def _changed(index, value):
    return lambda values: [value if at == index else old for at, old in enumerate(values)]


@pytest.mark.parametrize(
    ("kind", "field", "damage", "message"),
    [
        ("lda", "weights", lambda rows: rows[:-1], "shape"),
        ("lda", "weights", lambda rows: [rows[0][:-1], *rows[1:]], "equally long"),
        ("lda", "bias", _changed(0, "1"), "list of numbers"),
        ("lda", "bias", _changed(0, None), "list of numbers"),
        ("lda", "bias", _changed(0, 10**400), "list of numbers"),
        ("lda", "bias", _changed(0, float("nan")), "finite"),
        ("lda", "bias", _changed(0, 1e300), "finite"),
        ("svm", "rule", lambda _: "sign", "2 classes, not 3"),
        ("nb", "variances", _changed(0, [0.0] * 7), "variances must lie between"),
        ("svm-rbf", "counts", _changed(0, 1), "shape"),
        ("svm-rbf", "counts", _changed(0, 1.5), "whole numbers"),
        ("mlp", "layers", lambda layers: layers[::-1], "shape"),
        ("tree", "feature", _changed(0, 7), "between 0 and 6"),
        ("tree", "left", _changed(1, 0), "do not form trees"),
        ("tree", "right", _changed(0, -(10**6)), "must lie between"),
        ("tree", "roots", lambda _: [], "at least one"),
        ("knn", "labels", _changed(0, 3), "between 0 and 2"),
    ],
)
def test_damaged_arrays_are_refused(kind, field, damage, message):
    saved = fit_classifier(model_spec(kind), *blobs(3, windows=60)).model_dump()
    with pytest.raises(ValidationError, match=message):
        TypeAdapter(AnyClassifier).validate_python(saved | {field: damage(saved[field])})
