"""How the time and memory of reading and of training grow with a recording's length.

    python hil_tests/bench/reading.py [ROWS...]

Each figure is of a fresh process, from its start to its exit, imports included.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROWS = (420_000, 1_050_000, 2_100_000, 4_200_000)
RATE, CHANNELS, CLASSES, ROWS_A_GESTURE = 1000, 8, 6, 3000
MOST_SECONDS, MOST_BYTES = 60, 1.5e9
MOST_GROWTH = 1.25
"""Of the cost of a row, from the shortest recording to the longest."""

READ = "import sys; from myoforge.recordings import read_recordings; read_recordings(sys.argv[1])"


def write_recording(path: str, rows: int) -> None:
    """Volts to six decimals, each class with its own amplitudes."""
    import numpy as np
    import polars as pl

    random = np.random.default_rng(0)
    labels = np.arange(rows) // ROWS_A_GESTURE % CLASSES
    levels = random.uniform(0.02, 0.4, (CHANNELS, CLASSES))
    table = {"time": np.arange(rows) / RATE}
    for channel, level in enumerate(levels, 1):
        table[f"ch{channel}"] = level[labels] * random.standard_normal(rows)
    names = pl.format("gesture {}", pl.lit(pl.Series(labels)))
    pl.DataFrame(table).with_columns(label=names).write_csv(path, float_precision=6)


def measure(*arguments: str) -> tuple[float, float, int]:
    """Wall seconds, CPU seconds and peak resident bytes of Python run with these arguments."""
    start = time.perf_counter()
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{' '.join(arguments)} failed.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, peak


def main(sizes: list[int]) -> int:
    results: dict[str, list[tuple[float, float, int]]] = {"read": [], "train": []}
    print("| rows | file MB | job | wall s | CPU s | peak MB |\n|---:|---:|---|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        data, model = Path(folder, "long.csv"), Path(folder, "model.json")
        for rows in sizes:
            # In a process of its own, since a child's peak starts at its parent's size.
            measure(__file__, "--write", str(data), str(rows))
            jobs = {
                "read": ["-c", READ, str(data)],
                "train": ["-m", "myoforge", "train", str(data), "--out", str(model)],
            }
            for job, arguments in jobs.items():
                results[job].append(measure(*arguments))
                wall, cpu, peak = results[job][-1]
                print(
                    f"| {rows:,} | {data.stat().st_size / 1e6:.0f} | {job} "
                    f"| {wall:.1f} | {cpu:.1f} | {peak / 1e6:.0f} |",
                    flush=True,
                )
    faults = []
    for job, figures in results.items():
        for column, what in ((1, "CPU time"), (2, "memory")):
            growth = (figures[-1][column] / sizes[-1]) / (figures[0][column] / sizes[0])
            if growth > MOST_GROWTH:
                faults.append(f"{job}: {what} a row grew {growth:.2f} times.")
    wall, _, peak = results["train"][-1]
    if wall > MOST_SECONDS or peak > MOST_BYTES:
        faults.append(f"train took over {MOST_SECONDS} s or {MOST_BYTES / 1e9} GB.")
    print("\n".join(faults) or "Time and memory grow no faster than the rows, within budget.")
    return 1 if faults else 0


if __name__ == "__main__":
    if sys.argv[1:2] == ["--write"]:
        write_recording(sys.argv[2], int(sys.argv[3]))
    else:
        sys.exit(main(sorted(map(int, sys.argv[1:])) or list(ROWS)))
