"""What the names of files, folders and variables say: label, subject and repetition."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from myoforge.errors import MyoforgeError
from myoforge.recordings import words
from myoforge.recordings.options import ReadOptions
from myoforge.recordings.patterns import match_pattern

_KEYS = {
    "label": words.LABEL | {"c", "g", "movement", "motion", "mov", "pose"},
    "subject": words.SUBJECT | {"s", "p", "male", "female"},
    "repetition": words.REPETITION | {"r"},
}
_PLACES = {
    "variable": "variable's or sheet's name",
    "name": "file's name",
    "folder": "folder's name",
}


@dataclass
class _Name:
    text: str
    tokens: list[tuple[str, int, int]]
    """The words that could be a label, folded, and where each lies in the text."""
    numbered: dict[str, str]
    """What `class3`, `S01` and `rep_2` say."""

    @classmethod
    def parse(cls, text: str, is_folder: bool = False) -> "_Name":
        text = unicodedata.normalize("NFC", text)
        tokens = [(words.fold(text[start:end]), start, end) for start, end in words.spans(text)]
        name = cls(text, [], {})
        # fist2 is a second fist, but finger2_1 is the first take of finger2.
        keeps_digits = is_folder or re.search(r"^\D+[0-9]+[_ -][0-9]{1,3}$", text)
        for (word, start, end), (following, _, stop) in zip(
            tokens, [*tokens[1:], ("", 0, 0)], strict=False
        ):
            field = next((field for field, keys in _KEYS.items() if word in keys), None)
            if field and following.isdigit():
                # female_1 and male_1 are two people.
                keeps_word = word in ("male", "female")
                name.numbered.setdefault(field, text[start:stop] if keeps_word else following)
            elif word.isdigit():
                if keeps_digits and name.tokens and name.tokens[-1][2] == start:
                    name.tokens.append((word, start, end))
            elif word not in words.FILLER:
                name.tokens.append((word, start, end))
        return name

    @property
    def words(self) -> list[str]:
        return [word for word, _, _ in self.tokens]

    def label(self, without: frozenset[str] = frozenset()) -> str | None:
        if "label" in self.numbered:
            return self.numbered["label"]
        label, last = "", None
        for word, start, end in self.tokens:
            if word not in without:
                between = "" if last is None else self.text[last:start]
                label += ("_" if len(between) > 1 else between) + self.text[start:end]
                last = end
        return label or None

    def is_gesture(self) -> bool:
        return "label" in self.numbered or (bool(self.tokens) and set(self.words) <= words.GESTURE)

    def known_label(self, known: Sequence[str], whole: bool) -> str | None:
        """The longest known class that the name holds, or with `whole` that it is."""
        everything = list(words.words(self.text))
        found = []
        for label in known:
            wanted = list(words.words(label))
            if not wanted or wanted[0].isdigit():
                number = self.numbered.get("label", self.text)
                matches = number.lstrip("0") == label.lstrip("0")
            elif whole:
                matches = wanted in (self.words, everything)
            else:
                matches = any(
                    among[start : start + len(wanted)] == wanted
                    for among in (self.words, everything)
                    for start in range(len(among))
                )
            found += [label] if matches else []
        return max(found, key=len, default=None)


def stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def path_facts(path: Path, options: ReadOptions) -> dict[str, str]:
    """What --pattern takes from the path, over any subject and repetition that it spells out."""
    facts: dict[str, str] = {}
    for folder in reversed(path.absolute().parents[:3]):
        name = _Name.parse(folder.name)
        if len(words.words(folder.name)) == 2:
            facts |= name.numbered
    facts |= _Name.parse(stem(path)).numbered
    facts.pop("label", None)
    if options.pattern:
        matched = match_pattern(options.pattern, path)
        if matched is None:
            raise MyoforgeError(
                f"its path does not match the pattern {options.pattern}. Correct --pattern, "
                "or leave the file out."
            )
        facts |= matched
    return facts


def labels_from_names(
    items: list[tuple[Path, str]], options: ReadOptions, known: Sequence[str]
) -> list[tuple[str, str] | None]:
    """For each path and title, the label and a note on where it came from.

    A name counts when it holds a known class, when it is a usual word for a gesture, or when
    it differs from file to file. So `export.csv`, read alone, is not of the class "export".
    """
    places = {
        "variable": [_Name.parse(title) for _, title in items],
        "name": [_Name.parse(stem(path)) for path, _ in items],
        "folder": [_Name.parse(path.absolute().parent.name, is_folder=True) for path, _ in items],
    }
    forced = options.labels_from in places
    if forced:
        places = {options.labels_from: places[options.labels_from]}
    found: list[tuple[str, str] | None] = [None] * len(items)
    for whole in (True, False):
        for place, names in places.items():
            for index, name in enumerate(names):
                if not found[index] and (whole or (place != "folder" and not name.is_gesture())):
                    label = name.known_label(known, whole)
                    found[index] = (label, place) if label else None
    place, labels = _best_place(places, forced, open_set=not known)
    found = [
        old or (label and (label, place)) or None for old, label in zip(found, labels, strict=True)
    ]
    return [
        item and (item[0], f"The label is from the {_PLACES[item[1]]}; see --labels-from.")
        for item in found
    ]


def _best_place(
    places: dict[str, list[_Name]], forced: bool, open_set: bool
) -> tuple[str, list[str | None]]:
    ranked: list[tuple[int, str, list[str | None]]] = []
    for place, names in places.items():
        shared = _shared_words(names)
        labels = [name.label(shared) for name in names]
        varied = len({words.fold(label) for label in labels if label}) > 1
        gestures = any("label" in n.numbered or words.GESTURE & set(n.words) for n in names)
        numbers = [name.text if name.text.isdigit() else None for name in names]
        if varied and open_set:
            ranked.append((4 if gestures else 3, place, labels))
        elif any(name.is_gesture() for name in names):
            ranked.append((2, place, [n.label() if n.is_gesture() else None for n in names]))
        elif forced:
            ranked.append((1, place, [name.label() or name.text for name in names]))
        elif open_set and all(numbers) and len(set(numbers)) > 1:
            ranked.append((int(place == "folder"), place, numbers))
    nothing: list[str | None] = [None] * len(next(iter(places.values())))
    return max(ranked, key=lambda entry: entry[0], default=(0, "", nothing))[1:]


def _shared_words(names: list[_Name]) -> frozenset[str]:
    """Words that do not tell classes apart: in every name, or beside several gestures."""
    sets = [frozenset(name.words) for name in names if name.tokens]
    if not sets:
        return frozenset()
    beside: dict[str, set[frozenset[str]]] = {}
    for found in sets:
        for word in found - words.GESTURE:
            beside.setdefault(word, set()).add(found & words.GESTURE)
    if all(found & words.GESTURE for found in sets) and all(len(g) > 1 for g in beside.values()):
        return frozenset(beside)
    common = frozenset.intersection(*sets) - words.GESTURE
    return common if all(found - common for found in sets) else frozenset()
