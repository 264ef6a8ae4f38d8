"""Keeping the names of patients, staff and instrument sets out of a result over many days."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import polars as pl

from orlib.errors import Note, page_text
from orlib.files.vocabulary import plain, section
from orlib.model.caselist import CaseList
from orlib.model.hospital import Hospital
from orlib.model.names import folded

_Words = tuple[str, ...]

# A date, a time and a row's number are each one word, so that no case's number is found in them.
_WORD = re.compile(r"\d{4}-\d\d-\d\d|\d+:\d\d|rows? \d+(?:, \d+)*|[^\W_]+")
_QUOTED = re.compile(r'(?<![\w"])"(?! )[^"]*(?<! )"(?!\w)')
_TIME_OR_GRADE = re.compile(r"\d+:\d\d|[a-z]?\d{0,2}[a-z]?(?<![a-z]{2})")
_HIDDEN = '"..."'
_TITLES = ("dr", "mr", "mrs", "ms", "miss", "prof", "professor", "md", "do", "jr", "sr", "frcs")
_PREFIXES = {"surgeon": "surgeon-", "anaesthetist": "an-", "instrument_set": "set-"}
_TABLES_OF = {"surgeons": "surgeon", "instruments": "instrument_set"}
_LABELS = ("room", "from_room", "actual_room", "site", "specialty", "procedure")
_TABLES_OF_LABELS = ("rooms", "sites", "specialties", "procedures", "turnover_factors", "urgency")
_NOT_FROM_THE_LIST = ("all", "none", "not given")
_ON_HEADERS = ("read", "inferred", "unread column", "unread columns", "queues", "rooms")
"""The codes of the notes that quote only headers and rooms."""


class Register:
    """What stands for each name, such as `surgeon-3`. Names are numbered as they come up."""

    def __init__(self) -> None:
        self._aliases: dict[str, dict[str, str]] = {}

    def alias(self, prefix: str, name: str) -> str:
        """Return a name's alias: the prefix and a number, which is the same on every call."""
        aliases = self._aliases.setdefault(prefix, {})
        return aliases.setdefault(name, f"{prefix}{len(aliases) + 1}")

    def staff(self, column: str, cell: str) -> str:
        """Return the aliases of the staff or the set in a cell, however their names are spelled."""
        return "; ".join(self.alias(_PREFIXES[column], folded(name)) for name in cell.split(";"))


@dataclass(frozen=True, eq=False, repr=False)
class Unnamed:
    """Takes the names that a list and its settings know out of labels, settings and messages."""

    cases: CaseList
    hospital: Hospital
    scenarios: Sequence[Mapping[str, Any]] = ()
    """Changes to the settings, which may name further people."""
    shows_staff: bool = False
    """Whether the user asked for the names of staff, and for what people typed."""
    _given: dict[str, str] = field(default_factory=dict, init=False)

    def label(self, text: str) -> str:
        """Return the name of a room, site, specialty or procedure, with any staff numbered."""
        return self._distinct(text, _replaced(text, self._people))

    def title(self, text: str) -> str:
        """Return the name of a scenario or a file, with any staff and instrument sets numbered."""
        return self._distinct(text, _replaced(text, self._staff_and_sets))

    def message(self, text: str, *, of_cases: bool = True) -> str:
        """Return a sentence without names. Without `of_cases`, its numbers are only counts."""
        names = self._all if of_cases else self._staff_and_sets
        return _replaced(text, names, is_prose=True)

    def failure(self, why: str) -> str:
        """Return why a day failed, without names."""
        return self.message(why if self.shows_staff else without_quotes(why))

    def note(self, note: str) -> Note:
        """Return a note on a list without names, and without the cells that it quotes."""
        code = getattr(note, "code", "")
        wordings = [note, page_text(note)]
        if not self.shows_staff and code not in _ON_HEADERS:
            wordings = [*map(without_quotes, wordings)]
        return Note(code, *(self.message(text, of_cases=False) for text in wordings))

    def frame(self, frame: pl.DataFrame) -> pl.DataFrame:
        """Return a frame with no member of staff named in its labels."""

        def shown(column: str, text: str) -> str:
            if column in _LABELS:
                return self.label(text)
            return text if self.shows_staff else self.register.staff(column, text)

        return frame.with_columns(
            texts.replace(
                {text: shown(texts.name, text) for text in texts.drop_nulls().unique().sort()}
            )
            for texts in frame
            if texts.name in (*_LABELS, *_PREFIXES) and texts.dtype == pl.String
        )

    def settings(self, value: Any, key: str = "") -> Any:
        """Return tables of settings, or the value of one `key`, with staff and sets numbered."""
        if self.shows_staff:
            return value
        if isinstance(value, Mapping):
            if key in _TABLES_OF:
                return {self.register.staff(_TABLES_OF[key], n): v for n, v in value.items()}
            if key in _TABLES_OF_LABELS:
                return {self.label(name): self.settings(v) for name, v in value.items()}
            return {name: self.settings(inner, name) for name, inner in value.items()}
        if isinstance(value, list | tuple):
            return [self.settings(inner) for inner in value]
        if key == "anaesthetist" and value is not None:
            return self.register.staff(key, str(value))
        return self.label(value) if isinstance(value, str) else value

    def _distinct(self, text: str, shown: str) -> str:
        """Return what is shown for a text, made to differ from what is shown for any other."""
        if shown == text or text in _NOT_FROM_THE_LIST:
            return text
        while self._given.setdefault(shown, text) != text:
            shown += "'"
        return shown

    def _names(self) -> Iterator[tuple[str, str]]:
        """Yield the column and the name of every member of staff and instrument set to hide."""
        if self.shows_staff:
            return
        yield from _names_in(self.hospital.to_dict())
        for column in _PREFIXES:
            for cell in self.cases.in_minutes[column].drop_nulls().unique(maintain_order=True):
                yield from ((column, name) for name in cell.split(";"))
        # These come last, so that the others have the same numbers in every study of a report.
        for tables in self.scenarios:
            yield from _names_in(tables)

    @cached_property
    def register(self) -> Register:
        """The numbers of the staff and sets, which an anonymous report on a day shares."""
        register = Register()
        for column, name in self._names():
            register.staff(column, name)
        return register

    @cached_property
    def _people(self) -> dict[_Words, str]:
        """Each person's number, by their name, their name without titles, and their surname."""
        whole, short = dict[_Words, str](), dict[_Words, str]()
        for column, name in self._names():
            is_a_code = name.isascii() and sum(map(str.isalpha, name)) < 3
            if column != "instrument_set" and not is_a_code:
                whole[_words(name)] = number = self.register.staff(column, name)
                bare = tuple(w for w in _words(name.partition(",")[0]) if w not in _TITLES)
                surname = tuple(w for w in bare if len(w) > 2 and w.isalpha())[-1:]
                short |= dict.fromkeys((bare, surname), number)
        return {words: number for words, number in (short | whole).items() if _is_telling(words)}

    @cached_property
    def _staff_and_sets(self) -> dict[_Words, str]:
        """The people, and also the sets and the codes of staff that are not used as a label."""
        frame = self.cases.in_minutes
        columns = (frame[name].drop_nulls().unique() for name in _LABELS if name in frame)
        labels = {_words(text) for column in columns for text in column}
        numbers = {
            _words(name): self.register.staff(column, name) for column, name in self._names()
        }
        telling = (words for words in numbers if _is_telling(words) and words not in labels)
        codes = {words: numbers[words] for words in telling if not "".join(words).isdigit()}
        return codes | self._people

    @cached_property
    def _all(self) -> dict[_Words, str]:
        cases = filter(_is_telling, map(_words, self.cases.in_minutes["case"].unique()))
        return dict.fromkeys(cases, "a case") | self._staff_and_sets


def _names_in(tables: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """Yield the column and the name of each member of staff and instrument set in some settings."""
    for table, column in _TABLES_OF.items():
        yield from ((column, name) for name in tables.get(table) or ())
    for room in (tables.get("rooms") or {}).values():
        if room and room.get("anaesthetist") is not None:
            yield "anaesthetist", str(room["anaesthetist"])


def without_quotes(text: str) -> str:
    """Return a message without the text that it quotes, except for words such as "Urgent"."""

    def shown(quote: re.Match[str]) -> str:
        unknown = {*_words(quote[0])} - _common_words()
        return quote[0] if all(map(_TIME_OR_GRADE.fullmatch, unknown)) else _HIDDEN

    if '"' in _QUOTED.sub("", text):  # A cell has quotes in it, so its end is not known.
        return re.sub(r'".*"', _HIDDEN, text)
    return _QUOTED.sub(shown, text)


@cache
def _common_words() -> frozenset[str]:
    """Return the words that the reader knows for flags and for classes of urgency."""
    return frozenset(_words(f"{section('words')} {section('urgency')} hours minutes days within"))


def _words(text: object) -> _Words:
    return tuple(map(plain, _WORD.findall(str(text))))


def _is_telling(words: Iterable[str]) -> bool:
    """Return whether a name is more than one letter or two digits, which any sentence may have."""
    name = "".join(words)
    return len(name) > (2 if name.isdigit() else 1)


def _replaced(text: str, names: Mapping[_Words, str], is_prose: bool = False) -> str:
    """Return a text with each of some names replaced, whatever its capitals and punctuation.

    In prose, a plain word in lower case is left, since a surgeon may be called Day or Ward.
    """
    found = list(_WORD.finditer(text))
    words = tuple(plain(word[0]) for word in found)
    parts, done = list[str](), 0
    for first, word in enumerate(found):
        is_plain = is_prose and re.match(r"[a-z]+(?![\w-]|\.\w)", text[word.start() :])
        ends = range(len(words), first + bool(is_plain), -1) if word.start() >= done else ()
        if end := next((end for end in ends if words[first:end] in names), None):
            parts += text[done : word.start()], names[words[first:end]]
            done = found[end - 1].end()
    return "".join(parts) + text[done:]
