"""What the integer arithmetic costs each feature, given the same ADC counts."""

import numpy as np
import pytest

from myoforge.data import demo_recordings
from myoforge.features.catalogue import CATALOGUE
from myoforge.recordings import ReadOptions, read_recordings
from support.library import fitted

OF_THE_SPECTRUM = ["mav", "rms", "wl", "variance", "skewness", "kurtosis", "interval_energy"]
NAMES = [
    *(name for name in CATALOGUE if name != "stft_power"),
    "stft_power:100:64",
    *(f"log_{name}" for name in ("mav", "rms", "variance", "energy", "kurtosis")),
    *(f"spectrum_{name}" for name in OF_THE_SPECTRUM),
    *(f"{name}@all" for name in ("keo", "kurtosis", "norm_entropy", "mid_mav", "mean_deviation")),
]
# Behind a filter, a value within rounding of a threshold can fall on either side of it.
COUNTS = {"zc", "sign_changes", "ssc", "ssc_plateaus", "ssc_product"}
SOURCES = {
    "uci-gestures": ("uci-gestures/01/1_*", ReadOptions(rate=1000, channels=("1", "5"))),
    "sapsanis-grasps": ("sapsanis-grasps/male_1.mat", ReadOptions(rate=500, channels=("1",))),
    "bicep": ("bicep/dataAt200Hz14400Baud-*", ReadOptions(rate=200)),
}


@pytest.fixture(params=["demo", *SOURCES])
def recordings(request):
    if request.param == "demo":
        return read_recordings(demo_recordings()[0], ReadOptions(channels=("1", "5")))
    pattern, options = SOURCES[request.param]
    found = read_recordings(request.getfixturevalue("real_data") / pattern, options)
    return found[:: 1 + len(found) // 12]


@pytest.mark.parametrize("filter_", ["none", "default"])
def test_each_feature_is_within_a_hundredth_of_its_deviation(recordings, filter_):
    settings = {
        "features.names": NAMES,
        "filter": filter_,
        "model": "nb",
        "segments.labels": "majority",
    }
    model = fitted(recordings, settings)
    counts = [model.counts(recording) for recording in recordings]
    fixed, exact = (
        np.concatenate([model.trace(own, numbers).features for own in counts])
        for numbers in ("fixed", "float")
    )
    errors = np.abs(fixed * model.feature_step - exact)

    counted = np.array([column.label in COUNTS for column in model.front_end.columns])
    counted &= filter_ != "none"
    too_far = np.sqrt((errors**2).mean(axis=0)) > 0.01
    # It divides by the mean, which a filter brings to within rounding of zero.
    singular = np.array([column.label == "pulse_index" for column in model.front_end.columns])
    too_far &= ~singular
    assert list(np.compress(too_far & ~counted, model.feature_names)) == []
    if filter_ == "none":
        assert list(np.compress(errors.max(axis=0) > 0.01, model.feature_names)) == []
    else:
        in_counts = errors[:, counted] / np.array(model.scaler.gain)[counted]
        assert in_counts.mean(axis=0).max() < 0.25
