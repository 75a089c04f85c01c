"""Public recordings as they stand, held against plain NumPy and SciPy readings of them."""

from collections import Counter

import numpy as np
import pytest
import scipy.io
import scipy.io.wavfile

from myoforge.recordings import ReadOptions, read_recordings


@pytest.mark.parametrize(
    ("name", "rate", "separator", "above", "columns"),
    [
        ("uci-gestures/01/1_raw_data_13-12_22.03.16.txt", 1000, None, 1, range(1, 9)),
        ("formats/arduino-serial-monitor/emg_data.txt", None, None, 0, [2]),
        ("formats/chords/emg_sample.csv", 500, ",", 1, range(2, 8)),
        ("formats/delsys-edf/truncated_trigno_sample.csv", 1259.259, ",", 18, [1, 15]),
        ("formats/libemg/R_0_C_0_EMG.csv", None, ",", 0, range(8)),
        ("formats/openbci/OpenBCI_GUI-v6-excerpt.txt", 250, ",", 5, range(1, 9)),
        ("formats/opensignals-bitalino/SampleEMG.txt", 1000, None, 3, [5]),
        ("myoware/hold_ball_measures_60_trials.csv", 70_067 / 189.7187, ",", 1, [0]),
    ],
)
def test_text_files(real_data, name, rate, separator, above, columns):
    (found,) = read_recordings(real_data / name)
    expected = np.loadtxt(
        real_data / name,
        delimiter=separator,
        skiprows=above,
        usecols=columns,
        ndmin=2,
        encoding="utf-8",
    )
    np.testing.assert_array_equal(found.samples, expected)
    assert found.rate == (rate and pytest.approx(rate, rel=1e-3))


def test_uci_labels(real_data):
    path = next((real_data / "uci-gestures/03").glob("2_*"))
    (found,) = read_recordings(path, ReadOptions(pattern="{subject}/{repetition}_*"))
    assert (found.subject, found.repetition, found.classes) == ("03", "2", tuple("0123456"))
    np.testing.assert_array_equal(found.labels, np.loadtxt(path, skiprows=1, usecols=9))


def test_serial_log(real_data):
    (found,) = read_recordings(real_data / "formats/serial-log")
    table = np.loadtxt(found.file, skiprows=1)
    assert found.rate == pytest.approx(1e6 / 20_800)
    assert found.samples[:, 0].tolist() == [496, *table[1:, 0]]
    np.testing.assert_array_equal(found.labels, table[:, 2])


def test_myoware_change_points(real_data):
    ball, cup = read_recordings(real_data / "myoware")
    assert (ball.classes, cup.classes) == (("0", "3"), ("0", "1"))
    time = np.loadtxt(ball.file, delimiter=",", skiprows=1, usecols=1)
    points = np.loadtxt(real_data / "myoware/ball_classes.csv", delimiter=",", skiprows=1)
    expected = points[np.searchsorted(points[:, 0], time, side="right") - 1, 1]
    # Lines 37 and 38 are out of order, so their stretch has no label.
    doubtful = (time >= points[36, 0]) & (time < points[37, 0])
    # The points are rounded stamps, so a sample that coincides with one may fall either way.
    clear = np.abs(time[:, None] - points[:, 0]).min(axis=1) > 1e-5
    np.testing.assert_array_equal(ball.labels[clear], np.where(doubtful, -1, expected / 3)[clear])


@pytest.mark.filterwarnings("ignore:Reached EOF")
def test_spike_recorder(real_data):
    folders = [real_data / "formats/spike-recorder-events", real_data / "formats/spike-recorder"]
    recordings = read_recordings(folders)
    for found in recordings:
        rate, counts = scipy.io.wavfile.read(found.file)
        assert found.rate == rate
        np.testing.assert_array_equal(found.samples[:, 0], counts)
    assert recordings[0].classes == ("1", "2", "3")
    assert np.flatnonzero(np.diff(recordings[0].labels))[:2].tolist() == [64_089, 211_609]


def test_edf_holds_what_its_csv_does(real_data):
    edf, table = read_recordings(real_data / "formats/delsys-edf")
    assert (edf.rate, edf.samples.shape) == (1259, (3777, 2))
    np.testing.assert_allclose(edf.samples[: table.frames], table.samples * 1e6, atol=0.05)


def test_libemg_names(real_data):
    found = read_recordings(real_data / "formats/libemg")
    expected = [(str(repetition), (str(label),)) for repetition in range(4) for label in range(5)]
    assert [(recording.repetition, recording.classes) for recording in found] == expected


def test_bicep(real_data):
    recordings = read_recordings(real_data / "bicep")
    assert Counter(r.classes for r in recordings) == {("up",): 5, ("side",): 5, (): 3}
    for found in recordings:
        expected = scipy.io.loadmat(found.file)["datapoints"][0]
        np.testing.assert_array_equal(found.samples[1:, 0], expected[1:])
        assert 18_000 < found.samples[0, 0] < 22_000


def test_palmar_lateral(real_data):
    trials = read_recordings(real_data / "palmar-lateral", ReadOptions(trials_per_subject=30))
    assert Counter((t.classes[0], t.subject) for t in trials) == {
        (grasp, subject): 30 for grasp in ("lateral", "palmar") for subject in "12345"
    }
    expected = scipy.io.loadmat(real_data / "palmar-lateral/palmar.mat")["palmar"]
    np.testing.assert_array_equal([trial.samples[:, 0] for trial in trials[150:]], expected)


def test_sapsanis(real_data):
    path = real_data / "sapsanis-grasps/female_1.mat"
    trials, variables = read_recordings(path), scipy.io.loadmat(path)
    assert len(trials) == 180
    for trial in trials:
        row = int(trial.repetition) - 1
        expected = [variables[f"{trial.classes[0]}_{name}"][row] for name in ("ch1", "ch2")]
        np.testing.assert_array_equal(trial.samples.T, expected)
        assert trial.subject == "female_1"


def test_myo_armband(real_data):
    options = ReadOptions(raw="8xint16", label_cycle=7)
    recordings = read_recordings(real_data / "myo-armband/Male0/Test1", options)
    assert [(r.subject, r.repetition, r.classes) for r in recordings] == [
        ("Male0", str(index // 7), (str(index % 7),)) for index in range(28)
    ]
    expected = np.fromfile(recordings[9].file, "<i2").reshape(-1, 8)
    np.testing.assert_array_equal(recordings[9].samples, expected)
