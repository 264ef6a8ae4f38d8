"""Guessing from a header's text alone which of orlib's columns it names."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

from orlib.files.columns import BY_NAME, kind_of
from orlib.files.vocabulary import TIME_UNITS, section

_UNITS = {
    name: minutes
    for name, minutes in TIME_UNITS.items()
    if minutes <= 60 and name not in section("meanings")["time"].split()
}
"""The minutes in each unit that a header may name. There, "hora" means a time of day."""
_FORMAT = re.compile(
    r"([(\[][^a-z]*((hh?|mm?|ss|dd?|yy|yyyy|jjjj|tt|uu|y|j|n|yes|no|ja|nee|nein|true|false|am|pm|"
    r"local|utc|cet)[^a-z]*)+[)\]]|\b(hh:?mm|y/n|j/n|yes/no))\s*$"
)
"""A header's ending that only says how its cells are written, such as `(hh:mm)` or `Y/N`."""
_FILLER = re.compile(
    r"^(is|has|needs)|(datetime|timestamp|time|dttm|dt|tijdstip|tijd|uhrzeit|zeitpunkt|zeit|at|"
    r"flag|required|needed|yn)$"
)
"""A header's first or last word that adds no meaning, as in "Is emergency" or "Start time"."""
_SHORT_PARTS = ("op", "ok", "or", "in", "id", "nr", "no", "dt", "tm", "pt")
"""The words of two letters that may be part of a compound. Others would match by chance."""
_LONGEST_HEADER = 80
"""Text of more characters than this is a title or a remark, and not a header."""


class Guess(NamedTuple):
    """One of orlib's columns that a header may name."""

    name: str
    rank: int
    """0 for a sure name; higher for one that could also mean something else."""
    unit: float | None
    """Minutes per unit, where the header names one."""
    by_words: bool = False
    """Whether the guess comes from the header's separate words, and not from a known header."""


@dataclass(frozen=True)
class Header:
    """One of a file's headers, as a candidate for one of orlib's columns."""

    index: int
    text: str
    unit: float | None = None
    """Minutes per unit, where the header names one."""
    rank: int = 0
    """0 for a sure name; higher for one that could also mean something else."""
    by_words: bool = False
    """Whether it was recognised by its separate words, and not as a known header."""
    reason: str = ""
    """If the column was recognised by its values, why, in words that follow "because"."""
    is_sure: bool = True
    """Whether those values leave no doubt. If they do, this is only the likeliest header."""
    rivals: tuple[str, ...] = ()
    """The other headers that were considered."""


Matches = dict[str, list[Header]]
"""For each of orlib's columns, the headers that could be meant."""


def indices_in(matches: Matches) -> set[int]:
    """Return the index of every header that has been matched."""
    return {header.index for headers in matches.values() for header in headers}


def words_of(text: str) -> list[str]:
    """Return a header's words in lower-case ASCII. `caseID` and `Case #` each have two words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    spaced = spaced.replace("#", " no ")
    plain = unicodedata.normalize("NFKD", spaced.casefold()).encode("ascii", "ignore").decode()
    return re.findall(r"[a-z0-9]+", plain)


def _key(words: Iterable[str]) -> str:
    """Join words into the form in which headers are compared."""
    # "Röntgen" is also typed "Roentgen".
    return re.sub(r"(?<=[aou])e", "", "".join(words))


def _split_unit(text: str) -> tuple[list[str], float | None]:
    """Return a header's words without a closing unit, and the minutes in that unit if any."""
    words = words_of(text)
    if len(words) > 1 and words[-1] in _UNITS:
        return words[: -2 if words[-2] == "in" else -1], _UNITS[words[-1]]
    return words, None


def same_header(header: str, other: str) -> bool:
    """Return whether two headers differ only in case, accents, spacing and punctuation."""
    key = _key(words_of(header))
    return bool(key) and key == _key(words_of(other))


@lru_cache(maxsize=4096)
def guesses(text: str, skip_unknown: bool = False) -> tuple[Guess, ...]:
    """Return the columns that a header may name: as a known header first, then by its words.

    With `skip_unknown`, one unknown word in the header is ignored.
    """
    if len(text) > _LONGEST_HEADER:
        return ()
    if text in BY_NAME:
        return (Guess(text, 0, None),)
    words, unit = _split_unit(text)
    if unit is None and (form := _FORMAT.search(text.lower())):
        words = words_of(text[: form.start()])
    return (*_as_known(words, unit), *_by_words(words, unit, skip_unknown))


@cache
def _known() -> dict[str, tuple[str, int]]:
    """Return the column and the rank that each known header stands for, by the header's key.

    Of two spellings with the same key, the earlier one counts.
    """
    spellings = [(name.split("_"), name, 0) for name in (*BY_NAME, *section("headers"))]
    for name, ranks in section("headers").items():
        for rank, text in enumerate(ranks):
            for phrase in text.split(","):
                # "a/b c" stands for "a c" and "b c".
                choices = product(*(word.split("/") for word in phrase.split()))
                spellings += ((list(words), name, rank) for words in choices if words)
    # "Start (planned)" is "planned start".
    spellings += [(words[::-1], name, rank) for words, name, rank in spellings if len(words) == 2]
    return {_key(words): (name, rank) for words, name, rank in reversed(spellings)}


def _as_known(words: list[str], unit: float | None) -> list[Guess]:
    """Return the guess for a header that is known as a whole, with or without filler words.

    The list is empty if the header is not known, or if its unit or its word "time" does not suit
    the column.
    """
    without_filler = [word for word in words if not _FILLER.fullmatch(word)]
    keys = (_key(words), _key(without_filler), _key([_FILLER.sub("", "".join(words))]))
    for key in filter(_known().__contains__, keys):
        name, rank = _known()[key]
        if unit is not None and name == "planned_start" and rank > 0:
            return [Guess("expected_duration", 0, unit)]  # "Scheduled (min)"
        if unit is not None and name == "start" and key in ("time", "tijd"):
            return [Guess("expected_duration", 1, unit)]
        # "Pathology time" is not a flag, "OR minutes" not a room, "Induction time" not a length.
        is_timed = key != keys[0] and bool(re.search(r"^time|(time|tijd|zeit)$", keys[0]))
        if kind_of(name) == "time" or name.endswith("_duration") or (unit is None and not is_timed):
            return [Guess(name, rank, unit)]
        if kind_of(name) == "length":
            return [] if unit is None else [Guess(name, rank, unit)]
    return []


def _by_words(words: list[str], unit: float | None, skip_unknown: bool) -> Iterator[Guess]:
    """Yield a guess for each column whose pattern fits the meanings of a header's words."""
    by_word = _meanings_by_word(words)
    if by_word.count(()) > skip_unknown:
        return
    meant = {meaning for meanings in by_word for meaning in meanings} - {"filler"}
    if unit is not None:
        meant = meant - {"time"} | {"length"}
    for name, ranks in section("patterns").items():
        for rank, patterns in enumerate(ranks):
            if any(_matches(pattern.split(), meant) for pattern in patterns.split(",")):
                yield Guess(name, rank, unit, by_words=True)
                break


def _matches(pattern: list[str], meant: set[str]) -> bool:
    """Return whether a header has every meaning that a pattern needs, and none that it lacks.

    In a pattern, `a/b` is either meaning or both, and `a?` may be left out.
    """
    allowed = {meaning for part in pattern for meaning in part.rstrip("?").split("/")}
    needed = (part.split("/") for part in pattern if not part.endswith("?"))
    return meant <= allowed and all(meant.intersection(either) for either in needed)


_MEANINGS = {
    _key([word]): meaning for meaning, text in section("meanings").items() for word in text.split()
}
"""The meaning of each word in the vocabulary, by the word's key."""


@lru_cache(maxsize=4096)
def _meanings_of(word: str) -> tuple[str, ...]:
    """Return the meaning of a word, or the meanings of the known words that it is made of.

    The result is empty if any part of the word is unknown.
    """
    key = _key([word])
    if key in _MEANINGS:
        return (_MEANINGS[key],)
    for cut in range(len(key) - 2, 1, -1):
        head, rest = key[:cut], key[cut:]
        if head in _MEANINGS and (cut > 2 or head in _SHORT_PARTS):
            for tail in (rest, rest.removeprefix("s")):  # As in "Operationssaal".
                if (len(tail) > 2 or tail in _SHORT_PARTS) and (others := _meanings_of(tail)):
                    return _MEANINGS[head], *others
    return ()


def meanings_in(text: str) -> set[str]:
    """Return the meanings of a text's known words. Beside "room", "arrival" means "in"."""
    by_word = _meanings_by_word(words_of(text[:_LONGEST_HEADER]))
    meant = {meaning for meanings in by_word for meaning in meanings} - {"filler"}
    if {"arrival", "room"} <= meant:
        meant = meant - {"arrival"} | {"in"}
    return meant | {"elsewhere"} if "cleaning" in meant else meant


def _meanings_by_word(words: list[str]) -> list[tuple[str, ...]]:
    """Return each word's meanings. "Booked to" is an end, and "Exit from OR" is no start."""
    words = [*words[:-1], "until"] if words[-1:] == ["to"] else words
    is_leaving = any("out" in _meanings_of(word) for word in words)
    return [("filler",) if is_leaving and word == "from" else _meanings_of(word) for word in words]


def units_in(text: str) -> set[float]:
    """Return the minutes in each unit that a header names anywhere, as in "Hours booked"."""
    units = {**_UNITS, "hh": 60.0, "mm": 1.0}
    return {units[word] for word in words_of(text[:_LONGEST_HEADER]) if word in units}


def unit_of(text: str) -> float | None:
    """Return the minutes in the unit that ends a header, or `None` if it ends in no unit."""
    return _split_unit(text)[1]


def is_a_unit(text: str) -> bool:
    """Return whether a cell only says how its column is written, as `(min)` or `hh:mm` does."""
    bare = text.strip(" ()[]").lower().removeprefix("in ")
    form = r"(?:(?:hh?|mm?|ss|dd|yy|yyyy|jjjj|tt|uu|y|j|n)[-:/. ]*){2,}"
    return bare in _UNITS or bool(re.fullmatch(form, bare))
