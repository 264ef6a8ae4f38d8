"""Comparing, sorting and writing the names of rooms and people."""

import re
import unicodedata
from difflib import SequenceMatcher
from functools import lru_cache
from string import Formatter

TITLE = re.compile(r"(?i:dr|dra|prof|mr|mrs|ms|miss)\b\.? ?\w")
"""The beginning of a name that is surely a person's."""
_STROKES = str.maketrans("łøđðħ\u0131", "loddhi")
"""The letters whose mark is not an accent to Unicode, with their plain forms."""


@lru_cache(maxsize=4096)
def natural(name: str) -> tuple[tuple[str, ...], str]:
    """Return a sort key that compares digits as numbers, so that room 2 comes before room 10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return tuple(part.zfill(20) if index % 2 else part for index, part in enumerate(parts)), name


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """Return a key for comparing names that ignores capitals, accents, spacing and punctuation.

    `OR-1` and `or 1` have the same key, and so have `Ibáñez` and `IBANEZ`. Digits are never run
    together, since room 1-1 is not room 11. A lone letter keeps its accent, since room Å is not
    room A, unless a full stop shows that it is an initial.
    """
    text = unicodedata.normalize("NFKC", name).casefold()
    text = re.sub(r"[^\W\d_]{2,}|[^\W\d_](?=\.)", lambda word: _without_accents(word[0]), text)
    text = re.sub(r"\d", lambda digit: str(int(digit[0])), text.replace("i\u0307", "i"))
    # Room 1' and room 1+ are rooms of their own in some hospitals.
    text = re.sub(r"(?<=\d)[\W_]+(?=\d)", "~", re.sub(r"(?<=\d)'", "+", text))
    return "".join(c for c in text if unicodedata.category(c)[0] not in "PZC") or text.strip()


def _without_accents(word: str) -> str:
    """Return a lower-case word without the accents and strokes of its letters."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", word))
    return unicodedata.normalize("NFC", bare).translate(_STROKES)


def is_a_slip_for(name: str, other: str) -> bool:
    """Return whether two names have the same digits, and differ by at most two letters."""
    first, second = folded(name), folded(other)
    edits = SequenceMatcher(None, first, second).get_opcodes()
    letters = sum(max(b - a, d - c) for kind, a, b, c, d in edits if kind != "equal")
    has_same_digits = re.findall(r"\d+", first) == re.findall(r"\d+", second)
    # Any two pairs of initials are two letters apart.
    return has_same_digits and letters <= min(2, max(len(first), len(second)) // 3)


def the_room(name: str, word: str = "room") -> str:
    """Return a room's name for use within a sentence, such as `room 3`.

    A name with more than one letter, such as `OR 3` or `Theatre 3`, says what it is and is left as
    it is.
    """
    return name if sum(map(str.isalpha, name)) > 1 else f"{word} {name}"


def room_name(name: str) -> str:
    """Return a room's name for a heading or the start of a sentence, such as `Room 3`."""
    return the_room(name, "Room")


class _Wording(Formatter):
    """A formatter that also knows the format `room`."""

    def format_field(self, value: object, format_spec: str) -> str:
        return the_room(str(value)) if format_spec == "room" else format(value, format_spec)


def filled(template: str, /, *values: object, **named: object) -> str:
    """Fill in a template as `str.format` does, and write a `{name:room}` field with `the_room`."""
    return _Wording().format(template, *values, **named)


def first_word(name: str) -> str:
    """Return a name's first letters in lower case: `mor` for `MOR 27`, `MOR27` and `MOR Add On`."""
    return re.split(r"[\W\d_]", name.strip().casefold(), maxsplit=1)[0]
