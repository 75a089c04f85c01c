import pytest

from myoforge.recordings import ReadOptions, read_recordings


@pytest.fixture
def write(tmp_path):
    def write(content, name="take.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def read(write):
    """Write a file, and read the one recording in it."""

    def read(content, name="take.csv", **options):
        (recording,) = read_recordings(write(content, name), ReadOptions(**options))
        return recording

    return read
