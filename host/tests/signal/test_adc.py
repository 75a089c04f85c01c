import numpy as np
import pytest

from myoforge.signal.adc import AdcMapping

COUNTS = np.rint(np.random.default_rng(0).normal(2048, 150, (5000, 2)))


def mapped(samples, keeps_offset=False):
    mapping = AdcMapping.design([samples], keeps_offset)
    counts, clipped = mapping.counts(samples)
    assert clipped == 0
    return mapping, counts.astype(int)


def test_a_boards_own_counts_stay_as_they_are():
    mapping, counts = mapped(COUNTS)
    assert mapping.native
    np.testing.assert_array_equal(counts, COUNTS)


def test_counts_of_a_narrower_adc_are_not_taken_for_the_boards():
    assert not mapped(COUNTS // 4)[0].native


@pytest.mark.parametrize(
    "convert",
    [
        lambda c: (c - 2048) * 1e-5,
        lambda c: np.round(c * 3.3 / 4095, 5),
        lambda c: c * 3.3 / 4095 - 1.65,
        lambda c: np.rint(c * 65535 / 4095),
        lambda c: c * 0.0223 + 61379,
    ],
    ids=["signed", "printed volts", "half a count off", "16 bits", "far from zero"],
)
def test_the_recorders_counts_are_recovered_from_any_units(convert):
    mapping, counts = mapped(convert(COUNTS))
    assert not mapping.native
    assert np.ptp(counts - COUNTS, axis=0).tolist() == [0, 0]


@pytest.mark.parametrize("keeps_offset", [False, True])
def test_continuous_data_fills_most_of_the_range(keeps_offset):
    samples = np.random.default_rng(1).normal([0.14, 0.2], 0.3, (5000, 2))
    mapping, counts = mapped(samples, keeps_offset)
    assert 2600 < np.ptp(counts) < 2900
    np.testing.assert_allclose(mapping.values(counts), samples, atol=mapping.step * 0.501)
    assert (len(set(mapping.zeros)) == 1) == keeps_offset


def test_channels_calibrated_one_by_one_get_their_counts_back():
    samples = np.round((COUNTS - 2048) * [0.0255016, 0.0255077] + [0.14, 0], 6)
    assert np.ptp(mapped(samples)[1] - COUNTS, axis=0).tolist() == [0, 0]


@pytest.mark.parametrize("keeps_offset", [False, True])
def test_channels_with_far_apart_offsets_each_keep_their_resolution(keeps_offset):
    samples = np.random.default_rng(2).normal([61000, -16000], 40, (5000, 2))
    assert np.ptp(mapped(samples, keeps_offset)[1], axis=0).min() > 2000


def test_samples_outside_the_range_are_clipped_and_counted():
    counts, clipped = mapped(COUNTS)[0].counts(np.array([[-1.0, 5000], [7, 4095]]))
    assert (counts.tolist(), clipped) == ([[0, 4095], [7, 4095]], 2)
