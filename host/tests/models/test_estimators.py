"""Estimators that users fitted themselves."""

import numpy as np
import pytest
from scipy import sparse
from sklearn import ensemble, linear_model, svm, tree
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis, QuadraticDiscriminantAnalysis
from sklearn.model_selection import GridSearchCV
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier

from myoforge.errors import MyoforgeError
from myoforge.models import from_estimator
from support.models import blobs, quantised, scikit_scores

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

ACCEPTED = [
    LinearDiscriminantAnalysis(),
    LinearDiscriminantAnalysis(solver="eigen", shrinkage="auto"),
    linear_model.LogisticRegression(),
    linear_model.LogisticRegression(fit_intercept=False),
    linear_model.RidgeClassifier(),
    linear_model.SGDClassifier(random_state=0),
    svm.LinearSVC(fit_intercept=False),
    svm.SVC(kernel="linear"),
    svm.SVC(),
    svm.NuSVC(nu=0.3, gamma="auto"),
    GaussianNB(),
    MLPClassifier(max_iter=60, random_state=0),
    MLPClassifier((40, 40, 40, 40), max_iter=40, random_state=0),
    MLPClassifier((6, 5), activation="logistic", solver="lbfgs", alpha=0.1, random_state=0),
    tree.DecisionTreeClassifier(class_weight="balanced", max_leaf_nodes=30, random_state=0),
    ensemble.ExtraTreesClassifier(8, random_state=0),
    ensemble.AdaBoostClassifier(n_estimators=10, random_state=0),
    ensemble.GradientBoostingClassifier(n_estimators=5, subsample=0.7, random_state=0),
    KNeighborsClassifier(4),
]


@pytest.mark.parametrize("classes", [2, 3, 5])
@pytest.mark.parametrize("template", ACCEPTED, ids=lambda it: type(it).__name__)
def test_an_imported_estimator_keeps_its_scores_and_labels(template, classes):
    z, y = blobs(classes, windows=200)
    names = np.array(["rest", "10", "2", "握る", "Fist"])
    estimator, unseen = clone(template).fit(z, names[y]), blobs(classes, windows=3000, seed=1)[0]
    classifier = from_estimator(estimator)
    scores = classifier.scores(unseen)
    np.testing.assert_allclose(scores, scikit_scores(estimator, unseen), atol=1e-8)
    predicted = classifier.read_out(scores)[0]
    np.testing.assert_array_equal(estimator.classes_[predicted], estimator.predict(unseen))
    fixed = classifier.quantise(10).scores(quantised(unseen, 10))
    assert np.mean(classifier.read_out(fixed)[0] == predicted) >= 0.995


def test_a_search_gives_its_best_estimator_even_from_sparse_data():
    z, y = blobs(3)
    search = GridSearchCV(svm.SVC(), {"C": [0.1, 3]}, cv=2).fit(sparse.csr_matrix(z), y)
    classifier = from_estimator(search)
    np.testing.assert_array_equal(classifier.read_out(classifier.scores(z))[0], search.predict(z))


@pytest.mark.parametrize("solver", ["svd", "lsqr"])
@pytest.mark.parametrize("classes", [2, 4])
def test_lda_keeps_the_statistics_from_which_its_scores_follow(solver, classes):
    z, y = blobs(classes, shares=[0.7, *[0.3 / (classes - 1)] * (classes - 1)])
    lda = from_estimator(LinearDiscriminantAnalysis(solver=solver).fit(z, y))
    weights = lda.means @ lda.precision
    rebuilt = z @ weights.T + np.log(lda.priors) - (weights * lda.means).sum(axis=1) / 2
    np.testing.assert_allclose(np.diff(rebuilt), np.diff(lda.scores(z)), atol=1e-8)


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        (QuadraticDiscriminantAnalysis(), "Unknown estimator .* Choose from: .*GaussianNB"),
        (svm.SVC(kernel="poly"), "linear or rbf, not 'poly'"),
        (svm.SVC(break_ties=True), "break_ties"),
        (KNeighborsClassifier(weights="distance"), "uniform weights"),
        (KNeighborsClassifier(p=1), "Euclidean"),
        (MLPClassifier(activation="identity", max_iter=1), "LogisticRegression"),
        (MLPClassifier([3] * 5, max_iter=1), "layers .* at most 5"),
        (ensemble.AdaBoostClassifier(GaussianNB(), n_estimators=2), "not GaussianNB"),
        (ensemble.GradientBoostingClassifier(init=GaussianNB(), n_estimators=1), "another"),
    ],
    ids=lambda value: "" if isinstance(value, str) else type(value).__name__,
)
def test_what_the_board_would_get_wrong_is_refused(estimator, message):
    with pytest.raises(MyoforgeError, match=message):
        from_estimator(clone(estimator).fit(*blobs(3)))


def test_an_unfitted_estimator_is_refused():
    with pytest.raises(MyoforgeError, match="not fitted"):
        from_estimator(svm.SVC())
