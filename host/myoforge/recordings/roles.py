"""Which column is signal, which is time, and which is the label: by name, then by content."""

import re
from dataclasses import dataclass

import numpy as np

from myoforge.errors import MyoforgeError, unknown_name
from myoforge.recordings import words
from myoforge.recordings.formats.text.collector import ARRIVAL
from myoforge.recordings.limits import MAX_CHANNELS, MAX_CLASSES
from myoforge.recordings.options import NO_COLUMN, ReadOptions
from myoforge.recordings.source import Caution, Column, Floats, NotARecording, Role, Source, listed

_MOST_NUMBERED_CLASSES = 64
_LOOKED_AT = 200_000


@dataclass
class Roles:
    channels: dict[str, Column]
    time: Column | None
    counter: Column | None
    label: Column | None
    subject: Column | None
    repetition: Column | None


def assign_roles(source: Source, options: ReadOptions, closing_label: bool) -> Roles:
    """`closing_label` says that a constant last column of a headerless file is its label."""
    given = {
        role: _find(source, name, option)
        for role, name, option in [
            (Role.TIME, options.time_column, "--time-column"),
            (Role.LABEL, options.label_column, "--label-column"),
            (Role.SUBJECT, options.subject_column, "--subject-column"),
            (Role.REPETITION, options.repetition_column, "--repetition-column"),
        ]
        if name is not None
    }
    roles = {column: column.role or _role_by_name(column) for column in source.columns}
    roles |= {column: role for role, column in given.items() if column}
    if closing_label and Role.LABEL not in given and closing_constant(source) is not None:
        roles[source.columns[-1]] = Role.LABEL
    unnamed_labels = _judge_by_content(roles)
    channels = _channels(source, roles, options)
    spare = {column: role for column, role in roles.items() if column not in channels.values()}

    def first(role: Role) -> Column | None:
        return next((column for column in spare if spare[column] is role), None)

    label = given.get(Role.LABEL)
    if Role.LABEL not in given and options.labels_from == "auto":
        label = _label(source, spare, [column for column in unnamed_labels if column in spare])
    time = given[Role.TIME] if Role.TIME in given else _time(source, spare, channels)
    subject = given.get(Role.SUBJECT, first(Role.SUBJECT))
    used = (time, label, subject, given.get(Role.REPETITION))
    _note_left_out(source, {c: role for c, role in spare.items() if c not in used})
    return Roles(channels, time, first(Role.COUNTER), label, subject, given.get(Role.REPETITION))


def closing_constant(source: Source) -> int | None:
    """The small whole number that fills the last column of a headerless table, if one does."""
    if len(source.columns) < 2 or any(c.name or c.role for c in source.columns):
        return None
    values = source.columns[-1].values
    constant = len(values) > 8 and values[0] in range(_MOST_NUMBERED_CLASSES)
    return int(values[0]) if constant and (values == values[0]).all() else None


def _matches(column: Column, name: str) -> bool:
    return words.fold(name) in (
        words.fold(column.name),
        words.fold(words.split_unit(column.name)[0]),
    )


def _find(source: Source, name: str, option: str) -> Column | None:
    if found := [column for column in source.columns if column.name and _matches(column, name)]:
        return found[0]
    if name.lower() == NO_COLUMN:
        return None
    if re.fullmatch("[0-9]{1,6}", name) and 1 <= int(name) <= len(source.columns):
        return source.columns[int(name) - 1]
    allowed = [column.name or str(index) for index, column in enumerate(source.columns, 1)]
    raise unknown_name(f"column for {option},", name, allowed)


def _known(column: Column) -> Floats:
    values = column.values[:_LOOKED_AT]
    return values[np.isfinite(values)]


def _is_text(column: Column) -> bool:
    if column.codes is None:
        return False
    wordy = np.array([not words.is_missing(text) for text in column.texts] + [False])
    return int(wordy[column.codes].sum()) > int(np.isfinite(column.values).sum())


def _changes(column: Column) -> float:
    """The share of rows that differ from the row before."""
    values = column.values[np.isfinite(column.values)]
    return float((values[1:] != values[:-1]).mean()) if len(values) > 1 else 0.0


def _is_held(column: Column) -> bool:
    """Whether it takes a few whole values, each for a while, as a label does."""
    values = column.values[np.isfinite(column.values)]
    return (
        _changes(column) <= 0.1
        and bool((values % 1 == 0).all())
        and len(np.unique(values)) <= _MOST_NUMBERED_CLASSES
    )


def _rises(column: Column) -> bool:
    steps = np.diff(_known(column))
    if len(steps) < 16:
        return len(steps) > 2 and steps.min() > 0 and steps.max() < 1.5 * steps.min()
    rising, falling = int((steps > 0).sum()), int((steps < 0).sum())
    return falling <= max(1, rising // 30) and (rising > len(steps) / 5 or rising > 100)


def _counts(column: Column) -> bool:
    """Whether it steps by one, perhaps wrapping around, and perhaps once every two rows."""
    steps = np.diff(_known(column))
    ones = (steps == 1).sum()
    return len(steps) > 2 and ones >= 0.85 * (steps != 0).sum() and ones >= 0.4 * len(steps)


def _role_by_name(column: Column) -> Role | None:
    name, unit = words.split_unit(column.name)
    unit = column.unit or unit
    filled = np.isfinite(column.values).any() or column.codes is not None
    if not filled:
        return Role.OTHER
    if words.mentions(name, words.LABEL) and (_is_text(column) or not _is_lively(column)):
        return Role.LABEL
    says_signal = words.mentions(name, words.SIGNAL)
    says_time = words.mentions(name, words.TIME) or (
        words.is_unit(unit) and words.seconds_per(unit)
    )
    if says_time and not _is_text(column) and (not says_signal or _rises(column)):
        return Role.TIME
    if words.mentions(name, words.DATE):
        return Role.OTHER
    steady = _is_text(column) or _changes(column) <= 0.1
    for vocabulary, role in [
        (words.SUBJECT, Role.SUBJECT),
        (words.REPETITION, Role.REPETITION),
        (words.BOOKKEEPING, Role.OTHER),
    ]:
        if words.mentions(name, vocabulary) and steady and not says_signal:
            return role
    if (
        words.mentions(name, words.EMG)
        and not _is_text(column)
        and not (words.mentions(name, words.OTHER_SENSOR))
    ):
        return Role.SIGNAL
    if words.mentions(name, words.OTHER_SENSOR) or words.fold(unit) in words.MOTION_UNITS:
        return Role.OTHER_SENSOR
    if words.mentions(name, words.MAYBE_LABEL) and (_is_text(column) or _is_held(column)):
        return Role.LABEL
    if words.mentions(name, words.COUNTER) and (_counts(column) or _rises(column)):
        return Role.COUNTER
    is_pin = re.fullmatch(r"[aAcC][0-9]{1,2}", name)
    return Role.SIGNAL if (says_signal or is_pin) and not _is_text(column) else None


def _is_lively(column: Column) -> bool:
    return _changes(column) > 0.5 and len(np.unique(_known(column))) > _MOST_NUMBERED_CLASSES


def _judge_by_content(roles: dict[Column, Role | None]) -> list[Column]:
    """Settle the columns that their names did not. Returns those that look like labels."""
    labels = []
    has_emg = any(words.mentions(column.name, words.EMG) for column in roles)
    open_columns = [column for column, role in roles.items() if role is None]
    for column in open_columns:
        if _is_text(column):
            roles[column] = Role.OTHER
            labels += [column] if _could_name_classes(column) else []
        elif has_emg and words.mentions(column.name, words.MAYBE_OTHER_SENSOR):
            roles[column] = Role.OTHER_SENSOR
    for column in open_columns:
        others = [c for c, role in roles.items() if role in (None, Role.SIGNAL) and c is not column]
        if roles[column] is not None or not others:
            continue
        if _counts(column):
            is_time = words.words(column.name) in (("t",), ("ts",)) or words.seconds_per(
                column.name
            )
            roles[column] = Role.TIME if is_time else Role.COUNTER
        elif _rises(column):
            roles[column] = Role.TIME
    numeric = [column for column, role in roles.items() if role in (None, Role.SIGNAL)]
    liveliest = max(map(_changes, numeric)) if None in roles.values() else 0
    for column in [column for column, role in roles.items() if role is None]:
        stepped = 0 < _changes(column) < liveliest / 8 and _is_held(column)
        if stepped and np.nanmax(np.abs(column.values)) < 256:
            roles[column] = Role.OTHER
            labels.append(column)
        else:
            roles[column] = Role.SIGNAL
    return labels


def _could_name_classes(column: Column) -> bool:
    texts = [text for text in column.texts if not words.is_missing(text)]
    if len(texts) > MAX_CLASSES or any(re.fullmatch(r"[0-9/.: -]+", text) for text in texts):
        return False
    if len(texts) > _MOST_NUMBERED_CLASSES and any(re.search("[0-9]", text) for text in texts):
        return False
    if len(texts) > 1:
        return True
    return words.mentions(texts[0], words.GESTURE) or not (column.name or words.is_unit(texts[0]))


def _label(
    source: Source, spare: dict[Column, Role | None], unnamed: list[Column]
) -> Column | None:
    named = [column for column, role in spare.items() if role is Role.LABEL]
    plain = [column for column in named if words.mentions(column.name, words.LABEL)]
    if plain:
        # Ninapro's restimulus is its stimulus, corrected; a name says more than a number.
        return max(
            plain,
            key=lambda c: (
                not words.mentions(c.name, frozenset({"predicted", "prediction"})),
                c.name == "restimulus",
                _is_text(c),
            ),
        )
    markers = frozenset({"marker", "markers", "event", "events", "trigger"})
    named = [c for c in named if not (words.mentions(c.name, markers) and _is_sparse(c))]
    candidates = named or [column for column in unnamed if _is_text(column)] or unnamed
    if len(candidates) > 1:
        raise MyoforgeError(
            f"any of {listed([source.called(column) for column in candidates])} may hold the "
            "labels. Choose with --label-column, or give --label-column none."
        )
    if candidates:
        source.notes.append(
            f"The labels were taken from {source.called(candidates[0])}; see --label-column."
        )
    return candidates[0] if candidates else None


def _is_sparse(column: Column) -> bool:
    """Whether it marks instants, not stretches."""
    marked = np.nan_to_num(column.values) != 0
    if column.codes is not None:
        marked |= column.codes >= 0
    return int(marked.sum()) <= 3 * int((marked[1:] & ~marked[:-1]).sum())


def _own_time(source: Source, roles: dict[Column, Role | None], column: Column) -> Column | None:
    """Where time columns alternate with channels, each times the channels that follow it."""
    before = source.columns[: source.columns.index(column)]
    return next((other for other in reversed(before) if roles.get(other) is Role.TIME), None)


def _time(
    source: Source, spare: dict[Column, Role | None], channels: dict[str, Column]
) -> Column | None:
    times = [column for column, role in spare.items() if role is Role.TIME]
    if _alternates(source, spare):
        return _own_time(source, spare, next(iter(channels.values())))

    def merit(column: Column) -> tuple[bool, bool, bool, float]:
        steps = np.diff(_known(column))
        rising = float((steps > 0).mean()) if len(steps) else 0.0
        named = bool(column.role or column.name)
        return rising > 0, column.name != ARRIVAL, named, round(rising, 1)

    return max(times, key=merit, default=None)


def _alternates(source: Source, roles: dict[Column, Role | None]) -> bool:
    is_time = [roles.get(column) is Role.TIME for column in source.columns]
    return len(is_time) > 3 and is_time[:4] == [True, False, True, False]


def _rate_of(source: Source, roles: dict[Column, Role | None], column: Column) -> float | None:
    """A column's own rate, in whatever unit, to compare with the other columns'."""
    if column.rate or not _alternates(source, roles):
        return column.rate
    time = _own_time(source, roles, column)
    steps = np.diff(_known(time)[:1000]) if time else np.empty(0)
    return float(1 / steps.mean()) if len(steps) and steps.mean() > 0 else None


def _channels(
    source: Source, roles: dict[Column, Role | None], options: ReadOptions
) -> dict[str, Column]:
    signals = [column for column, role in roles.items() if role is Role.SIGNAL]
    signals = signals or [column for column, role in roles.items() if role is Role.OTHER_SENSOR]
    if not signals and not options.channels:
        raise NotARecording(
            f"none of its columns ({listed([source.called(column) for column in roles])}) holds a "
            "signal. Name the signal's columns with --channels."
        )
    rates = {column: _rate_of(source, roles, column) or 0 for column in signals}
    fastest = max(rates.values(), default=0)
    for column in signals:
        if 0 < rates[column] < 0.999 * fastest:
            roles[column] = Role.OTHER_SENSOR
    channels = _named([column for column in signals if not 0 < rates[column] < 0.999 * fastest])
    if options.channels:
        channels = dict(_pick(source, channels, name) for name in options.channels)
        chosen = [_rate_of(source, roles, column) or 0 for column in channels.values()]
        if min(chosen) < 0.999 * max(chosen):
            raise MyoforgeError(
                "the chosen channels differ in rate. Choose --channels of one rate."
            )
        for column in signals:
            roles[column] = None
    if len(channels) > MAX_CHANNELS:
        raise MyoforgeError(
            f"it has {len(channels):,} channels, and the limit is {MAX_CHANNELS}. "
            "Choose some with --channels, or save one frame a row."
        )
    return channels


def _named(columns: list[Column]) -> dict[str, Column]:
    named: dict[str, Column] = {}
    for number, column in enumerate(columns, 1):
        name = stem = column.name or f"ch{number}"
        copy = 1
        while name in named:
            copy += 1
            name = f"{stem} {copy}"
        named[name] = column
    return named


def _pick(source: Source, channels: dict[str, Column], name: str) -> tuple[str, Column]:
    if name in channels:
        return name, channels[name]
    for shown, column in [*channels.items(), *((column.name, column) for column in source.columns)]:
        if shown and (words.fold(shown) == words.fold(name) or _matches(column, name)):
            return shown, column
    if re.fullmatch("[0-9]{1,6}", name) and 1 <= int(name) <= len(channels):
        return list(channels.items())[int(name) - 1]
    if number := re.fullmatch("column ?([0-9]{1,6})", name.lower()):
        column = _find(source, number[1], "--channels")
        if column:
            return f"column{number[1]}", column
    others = [column.name for column in source.columns if column.name]
    raise unknown_name("channel", name, dict.fromkeys([*channels, *others]))


def _note_left_out(source: Source, spare: dict[Column, Role | None]) -> None:
    by_role: dict[Role, list[str]] = {}
    for column, role in spare.items():
        is_blank = column.codes is None and not np.isfinite(column.values).any()
        if is_blank and column.name:
            source.notes.append(Caution(f"{source.called(column)} is empty: left out."))
        elif role is not None and not is_blank and column.name != ARRIVAL:
            by_role.setdefault(role, []).append(source.called(column))
    if by_role:
        kinds = (f"{listed(list(dict.fromkeys(n)), 4)} ({r.value})" for r, n in by_role.items())
        source.notes.append(f"Not read as channels: {'; '.join(kinds)}. See --channels.")
