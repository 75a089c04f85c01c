"""From paths to recordings."""

import glob
import gzip
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from myoforge.errors import MyoforgeError
from myoforge.recordings.options import ReadOptions
from myoforge.recordings.recording import Recording, class_key, class_name

Data = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def read_recordings(
    data: Data,
    options: ReadOptions = ReadOptions(),  # noqa: B008
    *,
    known_classes: Sequence[str] = (),
) -> list[Recording]:
    """Read files, folders and globs."""
    paths: list[Path] = []
    for item in [data] if isinstance(data, str | os.PathLike) else data:
        for match in sorted(glob.glob(os.fspath(item))) or [item]:  # noqa: PTH207
            path = Path(match)
            found = sorted(path.rglob("*.*")) if path.is_dir() else []
            paths += [p for p in found if p.suffix in (".csv", ".tsv", ".txt", ".gz")] or [path]
    return [_read_table(path, options) for path in paths]


def _read_table(path: Path, options: ReadOptions) -> Recording:
    import polars as pl

    try:
        text = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        separator = "\t" if b"\t" in text[:200] else ","
        table = pl.read_csv(text, separator=separator, comment_prefix="#", infer_schema=False)
    except (OSError, pl.exceptions.PolarsError) as error:
        raise MyoforgeError(f"Cannot read {path}: {error}.") from None
    channels = [name for name in table.columns if name not in ("time", "label", "class")]
    rate = options.rate
    if rate is None and (stated := re.match(rb"# rate: ([0-9.]+)", text)):
        rate = float(stated[1])
    elif rate is None and "time" in table.columns:
        step = np.median(np.diff(table["time"].cast(float).to_numpy()))
        rate = round(float((1000 if step >= 0.5 else 1) / step), 6)
    column = next((name for name in ("label", "class") if name in table.columns), None)
    texts = table[column].fill_null("") if column else [path.stem.split("_")[0]] * len(table)
    names = {class_key(label): class_name(label) for label in sorted(set(texts)) if label}
    index = {label: list(names).index(class_key(label)) if label else -1 for label in set(texts)}
    return Recording(
        table.select(channels).cast(pl.Float64).to_numpy(order="c"),
        rate,
        tuple(channels),
        np.array([index[label] for label in texts], dtype=np.int32),
        tuple(names.values()),
        str(path),
    )
