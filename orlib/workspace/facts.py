"""What the hospital's own files say. Only reading a file changes this."""

from __future__ import annotations

import datetime as dt
import io
import json
import uuid
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl

from orlib.errors import InputError
from orlib.files.case_reader import read_cases
from orlib.files.disk import FilePath, blaming, name_of, read_bytes
from orlib.files.loading import SAMPLE, Cases
from orlib.model.caselist import SCHEMA, CaseList
from orlib.model.hospital import Hospital
from orlib.workspace.record import Notice

FIRST = "first"
"""The key of the files that a workspace began with."""


def new_key() -> str:
    return uuid.uuid4().hex


@dataclass(frozen=True, eq=False)
class Export:
    """A case list as it came, so that other settings can be applied to it.

    It stays in memory and is never saved, since it may hold columns that orlib does not need.
    """

    name: str
    content: bytes | pl.DataFrame
    reading: Mapping[str, Any] = field(default_factory=dict)
    """As `read_cases` takes it."""
    path: Path | None = None

    @classmethod
    def of(cls, source: FilePath | pl.DataFrame, **reading: Any) -> Export:
        if isinstance(source, pl.DataFrame):
            return cls("the frame", source, reading)
        with blaming(name_of(source)):
            content = read_bytes(source)
        path = Path(source).expanduser().resolve() if isinstance(source, str | Path) else None
        return cls(name_of(source), content, reading, path)

    def opened(self) -> io.BytesIO | pl.DataFrame:
        if isinstance(self.content, pl.DataFrame):
            return self.content
        file = io.BytesIO(self.content)
        file.name = self.name
        return file

    def read(self, hospital: Hospital) -> CaseList:
        cases = read_cases(self.opened(), hospital, **self.reading)
        return replace(cases, origin=replace(cases.origin, path=self.path))


def settings_for_reading(hospital: Hospital) -> str:
    """The settings that change what a file is read as, in the form of JSON."""
    settings = hospital.to_dict()
    day = {key: settings["day"].get(key) for key in ("time_zone", "turnover")}
    return json.dumps({"day": day} | {t: settings[t] for t in ("columns", "urgency", "durations")})


@dataclass(frozen=True, eq=False)
class ListFacts:
    key: str
    """It stays the same for every newer copy of the list."""
    cases: CaseList
    read_with: str
    """What `settings_for_reading` gave."""
    export: Export | None = None
    earlier_days: tuple[dt.date | None, ...] = ()
    """Days that only an older copy of the list had, and that are still needed."""
    nights: tuple[dt.date, ...] = ()
    """The days that began while the clock was followed."""
    has_decisions_in_it: bool = False
    """Format 1 wrote them into the list. Until a file is read again, Undo needs an older copy."""

    @classmethod
    def read(cls, key: str, source: Cases | Export, hospital: Hospital) -> ListFacts:
        if isinstance(source, CaseList):
            return cls(key, source, settings_for_reading(hospital))
        export = source if isinstance(source, Export) else Export.of(source)
        return cls(key, export.read(hospital), settings_for_reading(hospital), export)

    def keeping(self, older: CaseList, dates: Collection[dt.date | None]) -> ListFacts:
        """A copy that also has those of some days that only an older copy of the list has."""
        absent = tuple(d for d in older.dates if d and d in dates and d not in self.cases.dates)
        if not absent or None in self.cases.dates:
            return self
        frames = older.frame.filter(pl.col("date").is_in(absent)), self.cases.frame
        frame = pl.concat([frame.select(SCHEMA.names()) for frame in frames])
        return replace(self, cases=replace(self.cases, frame=frame), earlier_days=absent)


@dataclass(frozen=True, eq=False)
class HospitalFacts:
    key: str
    """It stays the same when the file is edited."""
    hospital: Hospital
    name: str | None
    """`None` where the settings began as the defaults."""
    has_decisions_in_it: bool = False
    """As for a list."""


@lru_cache(maxsize=4)
def read_with(facts: ListFacts, settings: str) -> tuple[ListFacts, tuple[Notice, ...]]:
    """The list as other settings read it, or else as it was, with a notice that says so."""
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
    again = replace(facts, cases=cases, read_with=settings, earlier_days=())
    return again.keeping(facts.cases, facts.earlier_days), ()
