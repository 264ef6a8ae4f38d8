"""What the hospital's case list and settings file say. Only reading a file changes these facts."""

from __future__ import annotations

import datetime as dt
import io
import json
import uuid
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import polars as pl

from orlib.errors import InputError
from orlib.files.case_reader import Frame, read_cases
from orlib.files.disk import FilePath, blaming, name_of, read_bytes
from orlib.files.loading import SAMPLE, Cases
from orlib.model.caselist import SCHEMA, CaseList
from orlib.model.hospital import Hospital
from orlib.workspace.record import Notice

FIRST = "first"
"""The key of the files that a workspace began with."""


def new_key() -> str:
    """Return a new key, which ties decisions to the list or hospital file they were made on."""
    return uuid.uuid4().hex


def in_memory(name: str, content: bytes) -> io.BytesIO:
    """Return some bytes as an open file with a name."""
    file = io.BytesIO(content)
    file.name = name
    return file


@dataclass(frozen=True, eq=False)
class Export:
    """A case list's unread content, kept so that it can be read again with other settings.

    It stays in memory and is never saved, since it may hold columns that orlib does not need.
    """

    name: str
    content: bytes | pl.DataFrame
    reading: Mapping[str, Any] = field(default_factory=dict)
    """The keyword arguments for `read_cases`."""

    @classmethod
    def of(cls, source: FilePath | Frame, **reading: Any) -> Export:
        """Load a file's bytes, or take a frame as it is."""
        if isinstance(source, Frame):
            return cls("the frame", source.lazy().collect(), reading)
        with blaming(name_of(source)):
            return cls(name_of(source), read_bytes(source), reading)

    def opened(self) -> io.BytesIO | pl.DataFrame:
        """Return the content in a form that `read_cases` takes."""
        content = self.content
        return in_memory(self.name, content) if isinstance(content, bytes) else content

    def read(self, hospital: Hospital) -> CaseList:
        """Read the kept content as a case list, with these settings."""
        return read_cases(self.opened(), hospital, **self.reading)


def case_keys(cases: CaseList, *columns: str) -> list[tuple[Any, ...]]:
    """Return the date and name of each case in a list, with any further columns."""
    return cases.in_minutes.select("date", "case", *columns).rows()


def settings_for_reading(hospital: Hospital) -> str:
    """Return, as JSON, those settings that affect how a case list is read."""
    settings = hospital.to_dict()
    day = {key: settings["day"].get(key) for key in ("time_zone", "turnover")}
    tables = ("columns", "export", "statuses", "urgency", "durations")
    return json.dumps({"day": day} | {table: settings[table] for table in tables})


@dataclass(frozen=True)
class Sighting:
    """When the board first showed an emergency that has no arrival time."""

    date: dt.date | None
    case: str
    now: int


@dataclass(frozen=True, eq=False)
class ListFacts:
    """The hospital's case list as it was read, without any decision."""

    key: str
    """The list's identity, which stays the same for every newer copy of it."""
    cases: CaseList
    read_with: str
    """The settings that it was read with, as `settings_for_reading` gives them."""
    export: Export | None = None
    earlier_days: tuple[dt.date | None, ...] = ()
    """Days that only an older copy of the list had, and that are still needed."""
    nights: tuple[dt.date, ...] = ()
    """The days that began while the clock was followed."""
    first_seen: tuple[Sighting, ...] = ()

    @classmethod
    def read(cls, source: Cases | Export, hospital: Hospital) -> ListFacts:
        """Read a case list, and keep its export so that other settings can read it again."""
        if isinstance(source, CaseList):
            return cls(FIRST, source, settings_for_reading(hospital))
        export = source if isinstance(source, Export) else Export.of(source)
        return cls(FIRST, export.read(hospital), settings_for_reading(hospital), export)

    def keeping(self, older: CaseList, dates: Collection[dt.date | None]) -> ListFacts:
        """Return a copy that also has those `dates` that `older` has and this list lacks."""
        absent = tuple(d for d in older.dates if d and d in dates and d not in self.cases.dates)
        if not absent or None in self.cases.dates:
            return self
        frames = older.in_minutes.filter(pl.col("date").is_in(absent)), self.cases.in_minutes
        frame = pl.concat([frame.select(SCHEMA.names()) for frame in frames])
        return replace(self, cases=replace(self.cases, in_minutes=frame), earlier_days=absent)


@dataclass(frozen=True, eq=False)
class HospitalFacts:
    """The hospital's settings as they were read, without any change made in the workspace."""

    key: str
    """The file's identity, which stays the same when the file is edited."""
    hospital: Hospital
    name: str | None
    """The file's name, or `None` if the settings began as the defaults."""


@lru_cache(maxsize=4)
def read_with(facts: ListFacts, settings: str) -> tuple[ListFacts, tuple[Notice, ...]]:
    """Return the list read again with other settings, and any notices.

    `settings` comes from `settings_for_reading`. If the list cannot be read again, it is returned
    as it was, with a notice if that matters.
    """
    if settings == facts.read_with or facts.cases.origin.name == SAMPLE:
        return facts, ()
    tables = json.loads(settings)
    if facts.export is None:
        old, new = (
            (given["urgency"], given["day"]["time_zone"])
            for given in (json.loads(facts.read_with), tables)
        )
        text = (
            "The list was read before the urgency classes or the time zone changed, so its "
            "deadlines and times do not follow them. Open the list's file again."
        )
        return facts, () if old == new else (Notice(text),)
    try:
        cases = facts.export.read(Hospital().replace(**tables))
    except InputError as error:
        problem = str(error).splitlines()[-1].strip()
        text = f"The list is as it was read before, since these settings cannot read it: {problem}"
        return facts, (Notice(text),)
    reread = replace(facts, cases=cases, read_with=settings, earlier_days=())
    return reread.keeping(facts.cases, facts.earlier_days), ()
