"""What a header may mean, by its text alone."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import product
from typing import NamedTuple

from orlib.files.columns import BY_NAME, kind_of
from orlib.files.vocabulary import section

_UNITS = {
    **dict.fromkeys(
        ("m", "min", "mins", "minute", "minutes", "minuten", "minutos", "minuti", "minuter"), 1.0
    ),
    **dict.fromkeys(
        (
            "h",
            "hr",
            "hrs",
            "hour",
            "hours",
            "uur",
            "uren",
            "std",
            "stunden",
            "horas",
            "heures",
            "timmar",
        ),
        60.0,
    ),
    **dict.fromkeys(("s", "sec", "secs", "seconds", "seconden", "sekunden"), 1 / 60),
}
_FORMAT = re.compile(
    r"([(\[][^a-z]*((hh?|mm?|ss|dd?|yy|yyyy|jjjj|tt|uu|y|j|n|yes|no|ja|nee|nein|true|false|am|pm|"
    r"local|utc|cet)[^a-z]*)+[)\]]|\b(hh:?mm|y/n|j/n|yes/no))\s*$"
)
_FILLER = re.compile(
    r"^(is|has|needs)|(datetime|timestamp|time|dttm|dt|tijdstip|tijd|uhrzeit|zeitpunkt|zeit|at|"
    r"flag|required|needed|yn)$"
)


_SHORT_PARTS = ("op", "ok", "or", "in", "id", "nr", "no", "dt", "tm", "pt")
"""Other words of two letters are too easily found inside an unknown one."""


class Guess(NamedTuple):
    name: str
    rank: int
    """0 for a sure name; higher for one that could also mean something else."""
    unit: float | None
    """Minutes per unit, where the header names one."""
    by_words: bool = False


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


def words_of(text: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).replace(
        "#", " no "
    )
    plain = unicodedata.normalize("NFKD", spaced.casefold()).encode("ascii", "ignore").decode()
    return re.findall(r"[a-z0-9]+", plain)


def _key(words: Iterable[str]) -> str:
    # "Röntgen" is also typed "Roentgen".
    return re.sub(r"(?<=[aou])e", "", "".join(words))


def _split_unit(text: str) -> tuple[list[str], float | None]:
    words = words_of(text)
    if len(words) > 1 and words[-1] in _UNITS:
        return words[: -2 if words[-2] == "in" else -1], _UNITS[words[-1]]
    return words, None


def same_header(one: str, other: str) -> bool:
    key = _key(words_of(one))
    return bool(key) and key == _key(words_of(other))


@lru_cache(maxsize=4096)
def guesses(text: str, skip_unknown: bool = False) -> tuple[Guess, ...]:
    """As a known header, and then by its words. `skip_unknown` passes over one unknown word."""
    if len(text) > 80:
        return ()
    if text in BY_NAME:
        return (Guess(text, 0, None),)
    words, unit = _split_unit(text)
    if unit is None and (form := _FORMAT.search(text.lower())):
        words = words_of(text[: form.start()])
    return (*_as_known(words, unit), *_by_words(words, unit, skip_unknown))


@cache
def _known() -> dict[str, tuple[str, int]]:
    known = {_key(name.split("_")): (name, 0) for name in BY_NAME}
    for turned in (False, True):  # "Start (planned)" is "planned start".
        for name, ranks in {**{name: [""] for name in BY_NAME}, **section("headers")}.items():
            for rank, phrases in enumerate(ranks):
                for phrase in (*phrases.split(","), *([] if rank else [name.replace("_", " ")])):
                    for words in product(*(word.split("/") for word in phrase.split())):
                        known.setdefault(
                            _key(words[::-1] if turned and len(words) == 2 else words), (name, rank)
                        )
    known.pop("", None)
    return known


def _as_known(words: list[str], unit: float | None) -> list[Guess]:
    without_filler = [word for word in words if not _FILLER.fullmatch(word)]
    keys = (_key(words), _key(without_filler), _key([_FILLER.sub("", "".join(words))]))
    for key in filter(_known().__contains__, keys):
        name, rank = _known()[key]
        if unit is not None and name == "planned_start" and rank > 0:
            return [Guess("expected_duration", 0, unit)]  # "Scheduled (min)"
        if unit is not None and name == "start" and key in ("time", "tijd"):
            return [Guess("expected_duration", 1, unit)]
        # "Pathology time" is no flag, "OR minutes" no room, and "Induction time" no length.
        is_timed = key != keys[0] and bool(re.search(r"^time|(time|tijd|zeit)$", keys[0]))
        if kind_of(name) == "time" or name == "expected_duration":
            return [Guess(name, rank, unit)]
        if kind_of(name) == "length":
            return [] if is_timed and unit is None else [Guess(name, rank, unit)]
        if unit is None and not is_timed:
            return [Guess(name, rank, unit)]
    return []


def _by_words(words: list[str], unit: float | None, skip_unknown: bool) -> Iterator[Guess]:
    found = [_meanings_of(word) for word in words]
    if found.count(()) > skip_unknown:
        return
    meant = {meaning for own in found for meaning in own} - {"filler"}
    if unit is not None:
        meant = meant - {"time"} | {"length"}
    for name, ranks in section("patterns").items():
        for rank, patterns in enumerate(ranks):
            if any(_matches(pattern.split(), meant) for pattern in patterns.split(",")):
                yield Guess(name, rank, unit, by_words=True)
                break


def _matches(pattern: list[str], meant: set[str]) -> bool:
    allowed = {meaning for part in pattern for meaning in part.rstrip("?").split("/")}
    needed = (part.split("/") for part in pattern if not part.endswith("?"))
    return meant <= allowed and all(meant.intersection(either) for either in needed)


@cache
def _meanings() -> dict[str, str]:
    return {
        _key([word]): meaning
        for meaning, words in section("meanings").items()
        for word in words.split()
    }


@lru_cache(maxsize=4096)
def _meanings_of(word: str) -> tuple[str, ...]:
    """Of one word, or of the known words that it is made of; none if it has others."""
    key = _key([word])
    if key in _meanings():
        return (_meanings()[key],)
    for cut in range(len(key) - 2, 1, -1):
        head, rest = key[:cut], key[cut:]
        if head in _meanings() and (cut > 2 or head in _SHORT_PARTS):
            for tail in (rest, rest.removeprefix("s")):  # As in "Operationssaal".
                if (len(tail) > 2 or tail in _SHORT_PARTS) and (others := _meanings_of(tail)):
                    return _meanings()[head], *others
    return ()


def meanings_in(text: str) -> frozenset[str]:
    """Gives the meanings of the words that are known, and ignores the others."""
    found = {meaning for word in words_of(text[:80]) for meaning in _meanings_of(word)}
    return frozenset(_as_a_whole(found))


def _as_a_whole(meanings: set[str]) -> set[str]:
    """To arrive in a room is to enter it."""
    if {"arrival", "room"} <= meanings:
        meanings = meanings - {"arrival"} | {"in"}
    return meanings - {"filler"}


def is_about(text: str, meaning: str) -> bool:
    return meaning in meanings_in(text)


def units_in(text: str) -> set[float]:
    """Gives the minutes in each unit that a header names anywhere, as in "Hours booked"."""
    units = {**_UNITS, "hh": 60.0, "mm": 1.0}
    return {units[word] for word in words_of(text[:80]) if word in units}


def unit_of(text: str) -> float | None:
    return _split_unit(text)[1]


def is_a_unit(text: str) -> bool:
    """Whether a cell only says how its column is written, as `(min)` or `hh:mm` does."""
    bare = text.strip(" ()[]").lower().removeprefix("in ")
    return bare in _UNITS or bool(
        re.fullmatch(r"(?:(?:hh?|mm?|ss|dd|yy|yyyy|jjjj|tt|uu|y|j|n)[-:/. ]*){2,}", bare)
    )
