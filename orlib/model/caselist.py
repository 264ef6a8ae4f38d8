"""A case list: any number of days, one row per case."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path

import polars as pl

from orlib.errors import InputError, plural, quoted
from orlib.model.case import Case
from orlib.model.clock import DAY
from orlib.model.names import folded
from orlib.model.schedule import Decided

_TYPES: dict[str, type[pl.DataType]] = {"str": pl.String, "int": pl.Int32, "bool": pl.Boolean}
_FIELDS = {f.name: _TYPES[str(f.type).removesuffix(" | None")] for f in fields(Case)}
del _FIELDS["is_from_yesterday"]
SCHEMA = pl.Schema({"case": pl.String, "date": pl.Date} | dict(list(_FIELDS.items())[1:]))

SELDOM_USED = (
    *("booked_at", "add_on", "planned_room", "session_start", "session_end"),
    *("site", "moved_from", "place_in_queue"),
)
"""A list is written without those of these that it does not use."""
_LATE_ROOM = 180
"""A room that is planned to end so long after the middle one does not set the day's hours."""


@dataclass(frozen=True)
class Origin:
    """The file that a list came from."""

    name: str
    path: Path | None = None
    loses: tuple[str, ...] = ()
    """What the file holds that the list does not, and that writing over it would destroy."""
    headers: Mapping[str, str] = field(default_factory=dict)
    """The file's header for each column that was read."""


@dataclass(frozen=True, eq=False, repr=False)
class CaseList:
    """Cases of one or more days. Made by `orlib.read_cases`."""

    frame: pl.DataFrame
    """The clean columns, with times as minutes from midnight."""
    notes: tuple[str, ...] = ()
    """How the file was read."""
    origin: Origin = Origin("cases")

    def __post_init__(self) -> None:
        absent = (name for name in SELDOM_USED if name not in self.frame.columns)
        blank = {name: pl.lit(False if name == "add_on" else None, SCHEMA[name]) for name in absent}
        object.__setattr__(self, "frame", self.frame.with_columns(**blank))

    @classmethod
    def of(cls, cases: Iterable[Case], date: dt.date | None = None) -> CaseList:
        """A list of one day's cases."""
        cases = (case for case in cases if not case.is_from_yesterday)
        rows = [(case.id, date, *(getattr(case, n) for n in SCHEMA.names()[2:])) for case in cases]
        return cls(pl.DataFrame(rows, schema=SCHEMA, orient="row"))

    @cached_property
    def dates(self) -> tuple[dt.date | None, ...]:
        """The days in order; `(None,)` for a list that gives no date."""
        return tuple(self.frame["date"].unique().sort())

    def date_named(self, date: dt.date | str | None) -> dt.date | None:
        """The day that a user means. A list of one day needs none."""
        span = self._span
        if date is None:
            if len(self.dates) > 1:
                remedy = f"Choose one, as in --date {self.dates[0]}."
                raise InputError.of(f"The list has {span}", remedy)
            return self.dates[0]
        if (wanted := self._date(date)) not in self.dates:
            raise InputError.of(f"The list has no cases on {wanted}", f"It has {span}.")
        return wanted

    @property
    def _span(self) -> str:
        return f"{plural(len(self.dates), 'day')}, from {self.dates[0]} to {self.dates[-1]}"

    def _date(self, typed: dt.date | str) -> dt.date:
        try:
            date = dt.date.fromisoformat(str(typed)[:10] if isinstance(typed, dt.date) else typed)
        except (ValueError, TypeError):
            raise InputError.of(
                f"{quoted(str(typed))} is not a date", "Write YYYY-MM-DD."
            ) from None
        if self.dates == (None,):
            raise InputError.of("The list gives no dates", "Leave the date out: it is one day.")
        return date

    def on(self, date: dt.date | None) -> tuple[Case, ...]:
        """One day's cases, in the list's order."""
        rows = self.frame.filter(pl.col("date").eq_missing(date)).drop("date")
        return tuple(Case(**row) for row in rows.rename({"case": "id"}).iter_rows(named=True))

    def in_the_rooms_on(self, date: dt.date | None) -> tuple[Case, ...]:
        """One day's cases, after those of the day before that ran on past midnight."""
        todays = self.on(date)
        if date is None:
            return todays
        end = pl.coalesce(
            "actual_end", "expected_end", pl.col("actual_start") + pl.col("expected_duration")
        )
        yesterday = date - dt.timedelta(1)
        late = self.frame.filter(
            pl.col("date") == yesterday,
            end > DAY,
            pl.col("actual_start").is_not_null(),
            pl.col("room").is_not_null(),
        )
        names = {case.id for case in todays}
        earlier = (case.seen_from_tomorrow() for case in replace(self, frame=late).on(yesterday))
        return (
            *(replace(c, id=f"{c.id} of {yesterday}") if c.id in names else c for c in earlier),
            *todays,
        )

    def with_day(self, date: dt.date | None, cases: Iterable[Case]) -> CaseList:
        """A copy with one day's cases replaced. Rows keep their place, and new ones go last."""
        numbered = self.frame.with_row_index("row")
        today = pl.col("date").eq_missing(date)
        places = numbered.filter(today).select("case", "row")
        new = CaseList.of(cases, date).frame.join(places, "case", "left", maintain_order="left")
        rows = pl.concat([numbered.filter(~today), new.select(numbered.columns)])
        frame = rows.sort("row", nulls_last=True, maintain_order=True).drop("row")
        return replace(self, frame=frame)

    def accept(self, schedule: Decided) -> CaseList:
        """A copy in which a schedule, or advice, has been announced and so stands."""
        return self.with_day(schedule.day.date, schedule.announced_cases())

    @cached_property
    def usual_hours(self) -> tuple[int, int] | None:
        """The middle day's first planned start, and its last planned end up to the half hour."""
        start = pl.col("planned_start")
        plan = self.frame.filter(~pl.col("emergency"), start.is_not_null())
        if plan.is_empty():  # A log with no plan.
            start, plan = (
                pl.col("actual_start"),
                self.frame.filter(~pl.col("emergency")).drop_nulls("actual_end"),
            )
            plan = plan.with_columns(expected_duration=pl.col("actual_end") - start)
        rooms = plan.group_by("date", pl.coalesce("planned_room", "room")).agg(
            first=start.min(), last=(start + pl.col("expected_duration")).max()
        )
        last = pl.col("last")
        hours = rooms.group_by("date").agg(
            pl.col("first").min(),
            last.filter(last <= last.quantile(0.5, "higher") + _LATE_ROOM).max(),
        )
        if hours.is_empty():
            return None
        opens, closes = hours.select(pl.col("first", "last").quantile(0.5, "lower")).row(0)
        return int(opens), math.ceil(closes / 30) * 30

    @cached_property
    def queues(self) -> tuple[str, ...]:
        """Planned rooms that hold add-ons or emergencies, and in which no case is ever done."""
        used = self.frame.drop_nulls("actual_start")["room"].drop_nulls().unique()
        unplanned = (pl.col("add_on") | pl.col("emergency")).mean() >= 0.5
        rooms = self.frame.drop_nulls("planned_room").group_by("planned_room").agg(waits=unplanned)
        names: list[str] = sorted(rooms.filter("waits")["planned_room"]) if len(used) else []
        return tuple(name for name in names if folded(name) not in map(folded, used))

    @cached_property
    def sites(self) -> dict[str, str]:
        """By folded room name, the site that most of the room's cases give."""
        rows = self.frame.filter(pl.col("moved_from").is_null()).select("room", "site").drop_nulls()
        counts = rows.group_by("room", "site").len().sort("len", "site")
        return {folded(room): site for room, site, _ in counts.iter_rows()}

    @cached_property
    def is_only_a_log(self) -> bool:
        """Whether it has electives, and no planned start for any."""
        electives = self.frame.filter(~pl.col("emergency"), ~pl.col("cancelled"))
        return not electives.is_empty() and not electives["planned_start"].count()

    @cached_property
    def is_only_a_plan(self) -> bool:
        """Whether it has neither actual times nor emergencies."""
        disturbed = pl.col("emergency") | pl.col("actual_start").is_not_null()
        return not self.frame.select(disturbed.any()).item()

    def __len__(self) -> int:
        return self.frame.height

    def __repr__(self) -> str:
        counts = f"{plural(len(self), 'case')} on {plural(len(self.dates), 'day')}"
        return "\n".join([f"<CaseList: {counts}, from {self.origin.name}>", *self.notes])


def means_many_days(typed: object) -> bool:
    """Says whether a date as the user gave it is the word `all` or a range."""
    return isinstance(typed, str) and (typed.strip().casefold() == "all" or ".." in typed)


def dates_named(cases: CaseList, typed: dt.date | str | None) -> tuple[dt.date | None, ...]:
    """Gives the days that a user means by a date, by `all`, or by a range `first..last`.

    A range includes both ends, which need not be days of the list. Either end may be left out.
    """
    if not means_many_days(typed):
        return (cases.date_named(typed),)
    if ".." not in str(typed):
        return cases.dates
    begins, _, ends = (part.strip() for part in str(typed).partition(".."))
    first, last = cases._date(begins or dt.date.min), cases._date(ends or dt.date.max)
    if last < first:
        raise InputError.of(
            f"The range {typed} ends before it begins", "Put the earlier date first."
        )
    if dates := tuple(date for date in cases.dates if date and first <= date <= last):
        return dates
    raise InputError.of(f"The list has no cases in {typed}", f"It has {cases._span}.")


def only_on(cases: CaseList, dates: Iterable[dt.date | None]) -> CaseList:
    """Gives the part of a list that has some of its days."""
    chosen = pl.Series(list(dates), dtype=pl.Date).implode()
    return replace(cases, frame=cases.frame.filter(pl.col("date").is_in(chosen, nulls_equal=True)))
