"""The headers and words that the reader knows, from `vocabulary.toml`."""

from __future__ import annotations

import tomllib
import unicodedata
from functools import cache
from importlib.resources import files
from typing import Any

_WHOLE = tomllib.loads(files(__package__).joinpath("vocabulary.toml").read_text("utf-8"))


def section(name: str) -> dict[str, Any]:
    """Return one table of the vocabulary, such as `headers` or `meanings`."""
    table: dict[str, Any] = _WHOLE[name]
    return table


@cache
def words(name: str) -> frozenset[str]:
    """Return one of the vocabulary's lists under `[words]`."""
    return frozenset(" ".join(section("words")[name].split()).split(", "))


def plain(text: str) -> str:
    """Return a text in lower case, without accents, and with single spaces."""
    if not text.isascii():
        decomposed = unicodedata.normalize("NFKD", text)
        text = "".join(c for c in decomposed if not unicodedata.combining(c))
    return " ".join(text.casefold().split())


TIME_UNITS = {
    name: int(seconds) / 60 for seconds, names in section("units").items() for name in names.split()
}
"""The minutes in each unit of time, by its names."""


def units_of(minutes: int) -> str:
    """Return a regular expression for the names of the unit that has so many minutes."""
    names = (name for name, length in TIME_UNITS.items() if length == minutes)
    return "|".join(sorted(names, key=len, reverse=True))
