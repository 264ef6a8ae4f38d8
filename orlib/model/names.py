"""Comparing, sorting and writing the names of rooms and people."""

import re
import unicodedata
from functools import lru_cache
from string import Formatter


def natural(name: str) -> tuple[tuple[str, ...], str]:
    """Return a sort key that compares digits as numbers, so that room 2 comes before room 10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return tuple(part.zfill(20) if index % 2 else part for index, part in enumerate(parts)), name


@lru_cache(maxsize=4096)
def folded(name: str) -> str:
    """Return a key for comparing names that ignores capitals, extra spaces and wide characters.

    For example, `OR 1` and `or  1` have the same key.
    """
    plain = name if name.isascii() else unicodedata.normalize("NFKC", name)
    return " ".join(plain.casefold().split())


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
