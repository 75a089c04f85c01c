"""One recording, written in the many ways that people and programs save one."""

import gzip
import re

import numpy as np
import scipy.io
import soundfile
import xlsxwriter

from myoforge.recordings import Recording
from support.recordings import gesture_recording


def spelled_recording(seconds_each=0.1, repetitions=2):
    """Two channels with halves and negative values, which show a misread decimal mark or sign."""
    base = gesture_recording(("faust", "rest", "öffnen"), 2, 1000, seconds_each, repetitions)
    samples = (base.samples - 2048) * 2.5
    return Recording(samples, 1000.0, base.channels, base.labels, base.classes)


def rows_of(recording, time=lambda index: f"{index / 1000:.3f}"):
    return [
        [time(index), *(f"{value:g}" for value in frame), recording.classes[label]]
        for index, (frame, label) in enumerate(
            zip(recording.samples, recording.labels, strict=True)
        )
    ]


def table(recording, header="time,ch1,ch2,label", separator=",", cell=str, end="\n", **rows):
    lines = [header.split(",")] if header else []
    lines += [[cell(text) for text in row] for row in rows_of(recording, **rows)]
    return "".join(separator.join(line) + end for line in lines)


def _comma(text):
    return text.replace(".", ",")


def _each_line(text, change):
    return "".join(change(index, line) + "\n" for index, line in enumerate(text.splitlines()))


def _clock(index):
    whole, fraction = divmod(86_399_900 + index, 1000)
    return f"{whole // 3600 % 24:02}:{whole // 60 % 60:02}:{whole % 60:02}.{fraction:03}"


def _grouped(text, thousands, decimal):
    if not text[-1].isdigit() or text.startswith("0."):
        return text.replace(".", decimal)
    return f"{float(text):,}".translate({ord(","): thousands, ord("."): decimal})


TEXTS = {
    "plain": table,
    "bom": lambda r: table(r).encode("utf-8-sig"),
    "utf-16": lambda r: table(r, separator="\t", end="\r\n").encode("utf-16"),
    "utf-16 big-endian, unmarked": lambda r: table(r).encode("utf-16-be"),
    "utf-32": lambda r: table(r).encode("utf-32"),
    "cp1252": lambda r: table(r).encode("cp1252"),
    "one stray byte": lambda r: table(r).encode().replace("ö".encode(), b"\xf6", 1),
    "decomposed accents": lambda r: table(r).replace("ö", "o\u0308", 7),
    "gzip": lambda r: gzip.compress(table(r).encode()),
    "crlf": lambda r: table(r, end="\r\n"),
    "cr": lambda r: table(r, end="\r"),
    "cr cr lf": lambda r: table(r, end="\r\r\n"),
    "no last line end": lambda r: table(r).rstrip(),
    "tabs": lambda r: table(r, separator="\t"),
    "semicolons": lambda r: table(r, separator=";"),
    "bars": lambda r: table(r, separator=" | "),
    "spaces": lambda r: table(r, separator="   "),
    "aligned": lambda r: table(r, "Time (s),ch1,ch2,label", " ", lambda text: text.rjust(9)),
    "comma and space": lambda r: table(r, separator=", "),
    "comma and tab": lambda r: table(r, separator=",\t"),
    "decimal commas": lambda r: table(r, separator=";", cell=_comma),
    "decimal commas, tabs": lambda r: table(r, separator="\t", cell=_comma),
    "decimal commas, spaces": lambda r: table(r, separator=" ", cell=_comma),
    "decimal commas, quoted": lambda r: table(r, cell=lambda text: f'"{_comma(text)}"'),
    "thousands points": lambda r: table(r, separator=";", cell=lambda t: _grouped(t, ".", ",")),
    "thousands commas": lambda r: table(r, separator="\t", cell=lambda t: _grouped(t, ",", ".")),
    "thousands spaces": lambda r: table(r, separator=";", cell=lambda t: _grouped(t, "\xa0", ",")),
    "typographic minus": lambda r: table(r).replace("-", "−"),
    "exponents": lambda r: table(r, cell=lambda t: f"{float(t):.6E}" if t[-1].isdigit() else t),
    "all quoted": lambda r: table(r, '"time","ch1","ch2","label"', cell='"{}"'.format),
    "lines quoted whole": lambda r: _each_line(table(r), lambda _, line: f'"{line}"'),
    "trailing separators": lambda r: table(r, end=",\n") + ",,,,\n,,,,\n",
    "trailing semicolon": lambda r: table(r, end=";\n"),
    "title": lambda r: "Forearm session 2, left arm\n\n" + table(r),
    "padded title": lambda r: "Forearm session,,,\n,,,\n" + table(r),
    "details": lambda r: "Subject,7\nGain,1000\nDate,2024-05-01\n\n" + table(r),
    "sep line": lambda r: "sep=;\n" + table(r, separator=";"),
    "comments": lambda r: _each_line(
        table(r), lambda n, x: f"# 1,2,3,x\n{x}" if n % 50 == 0 else x
    ),
    "header as a comment": lambda r: "# " + table(r),
    "header as a comment, spaces": lambda r: "# " + table(r, separator=" "),
    "blank rows": lambda r: "\n\n" + _each_line(table(r), lambda n, x: x if n % 9 else f"{x}\n \n"),
    "units row": lambda r: table(r, time=str).replace("\n", "\nms,mV,mV,\n", 1),
    "group row": lambda r: ",Signals,,\n" + table(r),
    "repeated header": lambda r: _each_line(
        table(r), lambda n, x: f"time,ch1,ch2,label\n{x}" if n == 99 else x
    ),
    "totals": lambda r: table(r) + "Mean,0.5,0.25,\n",
    "code fence": lambda r: f"```csv\n{table(r)}```\n",
    "label case": lambda r: table(r).replace("faust", "Faust", 30).replace("rest", "rest ", 9),
    "header case": lambda r: table(r, "TIME,ch1,ch2,Label"),
    "german": lambda r: table(r, "Zeit [s],ch1,ch2,Geste", ";", _comma).encode("cp1252"),
    "russian": lambda r: table(r, "Время (мс),ch1,ch2,Жест", time=str),
    "chinese": lambda r: table(r, "时间,ch1,ch2,标签"),
    "unknown words": lambda r: table(r, "wakati,ch1,ch2,ishara"),
    "no header": lambda r: table(r, None),
    "label first, time last": lambda r: re.sub(r"(?m)^(.*?),(.*),(.*)$", r"\3,\2,\1", table(r)),
    "pandas index": lambda r: _each_line(table(r), lambda n, x: f"{n - 1 if n else ''},{x}"),
    "R row names": lambda r: _each_line(table(r), lambda n, x: f'"{n}",{x}' if n else x),
    "counter": lambda r: _each_line(table(r), lambda n, x: f"{x},{n % 16 if n else 'pkt'}"),
    "bookkeeping": lambda r: _each_line(
        table(r), lambda n, x: f"{x},3,{n // 200},myo" if n else f"{x},subject,trial,device"
    ),
    "milliseconds": lambda r: table(r, time=lambda index: str(index + 5000)),
    "microseconds": lambda r: table(r, "t_us,ch1,ch2,label", time=lambda n: str(n * 1000)),
    "unnamed microseconds": lambda r: table(r, None, time=lambda n: str(n * 1000 + 77)),
    "epoch seconds": lambda r: table(r, time=lambda index: f"{1.7e9 + index / 1000:.3f}"),
    "epoch nanoseconds": lambda r: table(r, time=lambda n: str(17 * 10**17 + n * 10**6)),
    "clock past midnight": lambda r: table(r, time=_clock),
    "date and clock": lambda r: table(r, time=lambda index: f"2024-05-01 {_clock(index)}"),
    "date and clock, spaces": lambda r: table(
        r, separator=" ", time=lambda n: f"1.5.24 {_clock(n)}"
    ),
    "iso 8601": lambda r: table(r, time=lambda index: f"2024-05-01T{_clock(index)}+02:00"),
    "rate in a comment": lambda r: (
        "% Sampling rate: 1 kHz\n" + _each_line(table(r), lambda _, line: line.partition(",")[2])
    ),
    "ide prefix": lambda r: _each_line(table(r), lambda n, x: f"{_clock(n // 30 * 30)} -> {x}"),
    "printed lists": lambda r: _each_line(table(r, None, ", "), lambda _, line: f"[{line}]"),
    "named values": lambda r: "".join(
        f"time={t} ch1={a} ch2={b} label={label}\n" for t, a, b, label in rows_of(r)
    ),
    "json lines": lambda r: "".join(
        f'{{"time": {t}, "ch1": {a}, "ch2": {b}, "label": "{label}"}}\n'
        for t, a, b, label in rows_of(r)
    ),
    "cut first line": lambda r: "7.5,rest\n" + table(r, None),
    "cut last line": lambda r: table(r) + f"{r.frames / 1000:.3f},1",
    "cut last label": lambda r: table(r) + f"{r.frames / 1000:.3f},1,2,öff",
    "boot noise": lambda r: b"\x00\xfe\x1c\x9c\r\nready\r\n" + table(r).encode(),
}


def label_texts(recording):
    return np.array([*recording.classes, ""])[recording.labels]


def write_sheet(path, sheets):
    with xlsxwriter.Workbook(path) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(rows):
                sheet.write_row(index, 0, row)
    return path


def _workbook(recording, path):
    rows = [[None, float(t), float(a), float(b), label] for t, a, b, label in rows_of(recording)]
    above = [["Forearm"], [], [None, "Time in seconds", "ch1", "ch2", "Gesture"]]
    write_sheet(path, {"Notes": [["Gain", 1000]], "Data": above + rows})


def _changes(recording):
    starts = np.flatnonzero(np.diff(recording.labels, prepend=-1))
    return zip(starts, [*starts[1:], recording.frames], label_texts(recording)[starts], strict=True)


def _wav(recording, path):
    soundfile.write(path, recording.samples, 1000, "FLOAT")
    markers = "".join(f"{label},\t{start / 1000:.4f}\n" for start, _, label in _changes(recording))
    events = path.with_name(f"{path.stem}-events.txt")
    events.write_text("# Marker ID,\tTime (in s)\n" + markers, encoding="utf-8")


def _edf(recording, path):
    import edfio

    signals = [
        edfio.EdfSignal(values, 1000, label=name, physical_range=(-16384, 16383.5))
        for name, values in zip(recording.channels, recording.samples.T, strict=True)
    ]
    notes = [edfio.EdfAnnotation(a / 1000, (b - a) / 1000, x) for a, b, x in _changes(recording)]
    edfio.Edf(signals, annotations=notes, data_record_duration=0.1).write(path)


def _mat(recording, path):
    labels = label_texts(recording).astype(object)
    scipy.io.savemat(path, {"emg": recording.samples, "fs": 1000, "label": labels})


def _npz(recording, path):
    time = np.arange(recording.frames) / 1000
    np.savez(path, data=recording.samples.T, t=time, labels=label_texts(recording))


BINARIES = {"xlsx": _workbook, "wav": _wav, "edf": _edf, "mat": _mat, "npz": _npz}
SPELLINGS = [*TEXTS, *BINARIES]


def write_spelling(name, recording, folder):
    if name in BINARIES:
        path = folder / f"take.{name}"
        BINARIES[name](recording, path)
    else:
        path = folder / "take.csv"
        content = TEXTS[name](recording)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path
