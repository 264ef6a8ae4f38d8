"""Comparing and writing the names of rooms and people the way their writers do."""

import re
import unicodedata
from string import Formatter


def natural(name: str) -> tuple[tuple[str, ...], str]:
    """A sort key that puts room 2 before room 10."""
    parts = re.split(r"([0-9]+)", name.casefold())
    return tuple(part.zfill(20) if index % 2 else part for index, part in enumerate(parts)), name


def folded(name: str) -> str:
    """Gives a key that is the same for `OR 1` and `or  1`, and for a full-width digit."""
    plain = name if name.isascii() else unicodedata.normalize("NFKC", name)
    return " ".join(plain.casefold().split())


def the_room(name: str, word: str = "room") -> str:
    """Within a sentence: `room 3`, but `OR 3` and `Theatre 3`, which say what they are."""
    return name if sum(map(str.isalpha, name)) > 1 else f"{word} {name}"


def room_name(name: str) -> str:
    """As a heading, or at the start of a sentence."""
    return the_room(name, "Room")


class _Wording(Formatter):
    def format_field(self, value: object, format_spec: str) -> str:
        return the_room(str(value)) if format_spec == "room" else format(value, format_spec)


def filled(template: str, /, *values: object, **named: object) -> str:
    """As `str.format`, where `{name:room}` writes `the_room`."""
    return _Wording().format(template, *values, **named)


def first_word(name: str) -> str:
    """The letters that a name begins with: `mor` for `MOR 27`, `MOR27` and `MOR Add On`."""
    return re.split(r"[\W\d_]", name.strip().casefold(), maxsplit=1)[0]
