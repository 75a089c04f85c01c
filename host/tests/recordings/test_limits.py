"""Past a stated limit comes a refusal, not an exhausted machine."""

import gzip
import io
import struct
import zipfile
import zlib

import h5py
import numpy as np
import pytest
import scipy.io
import xlsxwriter

from myoforge.errors import MyoforgeError
from myoforge.recordings import limits, read_recordings


def noise_table(channels, rows=40):
    values = np.random.default_rng(0).integers(0, 4096, (rows, channels))
    return "".join(",".join(map(str, row)) + "\n" for row in values)


def test_channels(read):
    assert len(read(noise_table(limits.MAX_CHANNELS, 520)).channels) == limits.MAX_CHANNELS
    with pytest.raises(MyoforgeError, match="513 channels, and the limit is 512"):
        read(noise_table(limits.MAX_CHANNELS + 1, 520))


def test_columns(read):
    with pytest.raises(MyoforgeError, match="limit of 2,048 columns"):
        read(noise_table(limits.MAX_COLUMNS + 1))


@pytest.mark.parametrize("ending", ["", "\n1\n"])
def test_line_length(read, ending):
    with pytest.raises(MyoforgeError, match="longer than the limit of 1 MB"):
        read("1," * 3_000_000 + ending)


def test_classes(read):
    with pytest.raises(MyoforgeError, match="limit of 1,000 classes"):
        read("emg,label\n" + "".join(f"{n % 7},c{n}\n" for n in range(5000)))


def test_file_size(tmp_path):
    path = tmp_path / "take.csv"
    with path.open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(MyoforgeError, match="limit of 2,048 MB"):
        read_recordings(path)
    path.unlink()


@pytest.mark.slow
def test_gzip_that_unpacks_past_the_limit(read):
    with pytest.raises(MyoforgeError, match="unpacks to more than the limit"):
        read(gzip.compress(b"1\n" * (32 << 20)) * 33, "take.csv.gz")


@pytest.mark.parametrize(("member", "name"), [("a.npy", "a.npz"), ("xl/workbook.xml", "a.xlsx")])
def test_an_archive_that_unpacks_past_the_limit(read, member, name):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(member, b"0")
        archive.infolist()[0].file_size = 3 << 30
    with pytest.raises(MyoforgeError, match="unpacks to more than the limit"):
        read(packed.getvalue(), name)


def test_a_sheet_with_one_far_cell(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "take.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, 1)
        sheet.write(1_000_000, 16_000, 1)
    with pytest.raises(MyoforgeError, match="reaches row 1,000,001 and column 16,001"):
        read_recordings(tmp_path / "take.xlsx")


def test_an_npy_header_that_promises_too_much(read):
    header = io.BytesIO()
    shape = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, shape)
    with pytest.raises(MyoforgeError, match="limit is 250,000,000"):
        read(header.getvalue(), "take.npy")


def test_a_mat_variable_that_unpacks_past_the_limit(read):
    start = io.BytesIO()
    scipy.io.savemat(start, {})
    packed = zlib.compress(struct.pack("<2I", 14, 3 << 30))
    with pytest.raises(MyoforgeError, match="unpacks to more than the limit"):
        read(start.getvalue() + struct.pack("<2I", 15, len(packed)) + packed, "take.mat")


def test_an_unwritten_hdf5_array(tmp_path):
    with h5py.File(tmp_path / "take.mat", "w") as file:
        file.create_dataset("emg", (10**6, 10**6), "f8", chunks=(10, 10))
    with pytest.raises(MyoforgeError, match="limit is 250,000,000"):
        read_recordings(tmp_path / "take.mat")


def test_resampling(read):
    with pytest.raises(MyoforgeError, match="limit is 250,000,000"):
        read(noise_table(8) * 100, rate=100, resample=1_000_000)
