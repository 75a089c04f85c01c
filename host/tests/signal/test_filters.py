import numpy as np
import pytest
from scipy import signal

from myoforge.errors import MyoforgeError
from myoforge.signal.adc import AdcMapping
from myoforge.signal.conditioning import FINE_BITS, Decimation, filter_counts, plan_conditioning
from myoforge.signal.filter_spec import FilterSpec, parse_filter
from myoforge.signal.filters import design_filter


def designed(text, rate=1000):
    return design_filter(parse_filter(text), rate, [])


def gain(filter_, hz, rate=1000):
    return np.abs(signal.sosfreqz(filter_.sos, np.atleast_1d(hz).astype(float), fs=rate)[1])


@pytest.mark.parametrize("order", range(1, 9))
def test_a_band_is_two_butterworth_filters(order):
    hz = np.linspace(1, 499, 200)
    halves = [
        signal.butter(order, *edge, fs=1000, output="sos") for edge in ((20, "high"), (300, "low"))
    ]
    expected = np.abs(signal.sosfreqz(np.vstack(halves), hz, fs=1000)[1])
    np.testing.assert_allclose(
        gain(designed(f"band=20-300,order={order}"), hz), expected, atol=1e-9
    )


@pytest.mark.parametrize("rate", [20, 48, 200, 250, 1000, 2000, 10_000, 44_100])
def test_the_default_filter_suits_any_rate(rate):
    filter_ = design_filter(FilterSpec(), rate, [])
    assert filter_.removes_offset
    assert gain(filter_, min(rate / 4, 120), rate) > 0.98
    if rate >= 2000:
        assert gain(filter_, 900, rate) < 0.25


@pytest.mark.parametrize("mains", [50, 60])
def test_a_notch_removes_hum_and_little_else(mains):
    hum, beside = gain(designed(f"notch={mains}"), [mains, mains + 10])
    assert hum < 1e-6
    assert beside > 0.99


def test_none_leaves_the_samples_and_their_offset():
    samples = np.full((10, 1), 2.5)
    assert designed("none").apply(samples) is samples


@pytest.mark.parametrize(("text", "level"), [("default", 0), ("keep-offset,lowpass=30", 2.5)])
def test_an_offset_causes_no_transient(text, level):
    np.testing.assert_allclose(designed(text).apply(np.full((50, 1), 2.5)), level, atol=1e-12)


def test_the_filter_is_causal():
    samples = np.random.default_rng(0).normal(size=(400, 2))
    filter_ = designed("notch=50,band=20-300")
    np.testing.assert_array_equal(filter_.apply(samples)[:150], filter_.apply(samples[:150]))


@pytest.mark.parametrize(
    ("text", "rate", "counts_off"),
    [("notch=50,band=20-450", 1000, 0.001), ("default", 10_000, 0.002), ("offset", 44_100, 0.05)],
)
def test_the_integer_filter_follows_the_float_one(text, rate, counts_off):
    counts = np.rint(np.random.default_rng(0).normal(3100, 200, (20_000, 1))).astype(np.uint16)
    filter_, adc = designed(text, rate), AdcMapping(step=1, zeros=(0,), native=True)
    plan = plan_conditioning(adc, filter_, Decimation(), (0,), "fixed", FINE_BITS)
    integers = filter_counts(counts, plan.conditioning)
    np.testing.assert_allclose(integers * plan.scale, filter_.apply(counts * 1.0), atol=counts_off)


@pytest.mark.parametrize(("method", "expected"), [("drop", [0, 3]), ("average", [1, 4])])
def test_decimation_takes_whole_groups(method, expected):
    result = Decimation(factor=3, method=method).apply(np.arange(8.0)[:, None], 1)
    assert result.ravel().tolist() == expected


def test_groups_of_equal_counts_have_equal_means_in_decimal_units():
    samples = np.array([[0.1, 0.2, 0, 0.3, 0, 0, 0.7, -0.4, 0, 0.1, 0.2, -0.3]]).T
    *equal, zero = Decimation(factor=3, method="average").apply(samples, 0.1).ravel()
    assert (len(set(equal)), equal[0], zero) == (1, pytest.approx(0.1), 0)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("band=20-450", "not below half the rate of 200 Hz"),
        ("band=80-20", "is empty"),
        ("band=20", "lowpass"),
        ("bandpas=1-2", "Did you mean"),
        ("notch", "notch=50"),
        ("notch=-5", "greater than 0"),
        ("highpass=0.0000001", "too close to 0 Hz"),
    ],
)
def test_a_bad_filter_is_refused_with_its_cause(text, cause):
    with pytest.raises(MyoforgeError, match=cause):
        designed(text, rate=200)
