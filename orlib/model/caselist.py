"""A case list, which has any number of days and one row for each case."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path

import polars as pl

from orlib.errors import Fault, InputError, Note, plural, quoted
from orlib.model.case import TIMES, Case
from orlib.model.clock import DAY
from orlib.model.frames import as_minutes, as_times
from orlib.model.hospital import ExportSettings
from orlib.model.names import folded
from orlib.model.timetable import Decided, refuse_harm

_TYPES = {"str": pl.String, "int": pl.Int32, "bool": pl.Boolean, "float": pl.Float64}
_FIELDS = {f.name: _TYPES[str(f.type).removesuffix(" | None")] for f in fields(Case)}
del _FIELDS["id"], _FIELDS["is_from_yesterday"]
SCHEMA = pl.Schema({"case": pl.String, "date": pl.Date} | _FIELDS)
"""The columns of a list's frame: `case` for the identifier, `date`, then the fields of `Case`."""

SELDOM_USED = (
    *("booked_at", "add_on", "planned_room", "session_start", "session_end"),
    *("site", "moved_from", "place_in_queue", "urgency", "allowed_wait", "is_length_assumed"),
    *("likely_duration", "duration_spread"),
)
"""The columns that are left out of a written list if no case uses them."""
_PLACE = " row"
"""A column for each row's position. No kept header begins with a space."""
_LATE_ROOM_MINUTES = 180
"""A room that ends more than this long after the day's median room does not set the hours."""


@dataclass(frozen=True)
class Origin:
    """The file that a list came from."""

    name: str
    exports: tuple[Path, ...] = ()
    """The files that were read and that hold more than orlib would write back."""

    headers: Mapping[str, str] = field(default_factory=dict)
    """The file's header for each column that was read."""

    export: ExportSettings = field(default_factory=ExportSettings)
    """How else it was read. Its `headers` are all those that had a value, or that were read."""

    rows: Mapping[tuple[dt.date | None, str | None], int] = field(default_factory=dict)
    """The file's row for each date and case that orlib may have to ask about."""

    skipped: int | None = None
    """How many rows were left out for a fault, if that is known."""


@dataclass(frozen=True, eq=False, repr=False)
class CaseList:
    """The cases of one or more days, as `orlib.read_cases` returns them."""

    in_minutes: pl.DataFrame
    """The cases as orlib works with them, with times as whole minutes from midnight."""
    notes: tuple[str, ...] = ()
    """Sentences that say how the file was read."""
    origin: Origin = Origin("cases")

    def __post_init__(self) -> None:
        absent = (name for name in SELDOM_USED if name not in self.in_minutes.columns)
        blank = {n: pl.lit(False if SCHEMA[n] == pl.Boolean else None, SCHEMA[n]) for n in absent}
        times = (name for name in TIMES if self.in_minutes.schema.get(name) == pl.Duration)
        minutes = {name: as_minutes(pl.col(name)).cast(SCHEMA[name]) for name in times}
        object.__setattr__(self, "in_minutes", self.in_minutes.with_columns(**blank, **minutes))

    @property
    def frame(self) -> pl.DataFrame:
        """The table of cases. Each time is a `Duration` from that day's midnight.

        `orlib.read_cases` reads back any copy that was filtered, narrowed or edited.
        """
        return self.in_minutes.with_columns(as_times(*TIMES))

    @property
    def kept(self) -> list[str]:
        """The names of the user's own columns, which `read_cases` was told to `keep`."""
        return [name for name in self.in_minutes.columns if name not in SCHEMA]

    @classmethod
    def of(cls, cases: Iterable[Case], date: dt.date | None = None) -> CaseList:
        """Return a case list of one day.

        Parameters
        ----------
        cases
            The day's cases. Those that ran on from the day before are left out.
        date
            The day's date, or `None` for a list without dates.

        Returns
        -------
        CaseList
            A list with a row for each case.
        """
        cases = (case for case in cases if not case.is_from_yesterday)
        rows = [(case.id, date, *(getattr(case, n) for n in _FIELDS)) for case in cases]
        return cls(pl.DataFrame(rows, schema=SCHEMA, orient="row"))

    @cached_property
    def dates(self) -> tuple[dt.date | None, ...]:
        """The list's dates in order, or `(None,)` if the list gives no date."""
        return tuple(self.in_minutes["date"].unique().sort())

    def date_named(self, date: dt.date | str | None) -> dt.date | None:
        """Return the day of the list that a user means.

        Parameters
        ----------
        date
            A date, or text such as `"2026-03-02"`. It may be `None` if the list has only one day.

        Returns
        -------
        datetime.date or None
            One of `dates`.

        Raises
        ------
        InputError
            If the list has no such day, or if it has several days and none is named.
        """
        wanted = self.dates[0] if date is None else self._date(date)
        if date is None and len(self.dates) > 1:
            problem, remedy = f"The list has {self._span}", f"Choose one, as in --date {wanted}."
            raise InputError([Fault(problem, remedy, page_remedy="Choose one.")])
        if wanted not in self.dates:
            raise InputError.of(f"The list has no cases on {wanted}", f"It has {self._span}.")
        return wanted

    @property
    def _span(self) -> str:
        """The list's days for a message, such as `5 days, from 2026-03-02 to 2026-03-06`."""
        return f"{plural(len(self.dates), 'day')}, from {self.dates[0]} to {self.dates[-1]}"

    def _date(self, typed: dt.date | str) -> dt.date:
        """Parse a user's date. Raise `InputError` if it is invalid or the list has no dates."""
        text = str(typed)[:10] if isinstance(typed, dt.date) else typed  # Drop any time of day.
        try:
            date = dt.date.fromisoformat(text)
        except (ValueError, TypeError):
            problem = f"{quoted(str(typed))} is not a date"
            raise InputError.of(problem, "Write YYYY-MM-DD.") from None
        if self.dates == (None,):
            raise InputError.of("The list gives no dates", "Leave the date out: it is one day.")
        return date

    def on(self, date: dt.date | None) -> tuple[Case, ...]:
        """Return one day's cases.

        Parameters
        ----------
        date
            The day, or `None` for a list without dates.

        Returns
        -------
        tuple of Case
            The cases, in the list's order.
        """
        return self._where(pl.col("date").eq_missing(date))

    def _where(self, *conditions: pl.Expr) -> tuple[Case, ...]:
        rows = self.in_minutes.filter(*conditions).select(*_FIELDS, id="case")
        return tuple(Case(**row) for row in rows.iter_rows(named=True))

    def in_the_rooms_on(self, date: dt.date | None) -> tuple[Case, ...]:
        """Return one day's cases, and those of the day before that ran past midnight.

        Parameters
        ----------
        date
            The day, or `None` for a list without dates.

        Returns
        -------
        tuple of Case
            The cases of the day before come first, with their times counted from this day's
            midnight. If one has the identifier of a case of this day, its date is added to it.
        """
        todays = self.on(date)
        if date is None:
            return todays
        start, yesterday = pl.col("actual_start"), date - dt.timedelta(1)
        end = pl.coalesce("actual_end", "expected_end", start + pl.col("expected_duration"))
        is_in_a_room = start.is_not_null() & pl.col("room").is_not_null()
        todays_ids, overnight = {case.id for case in todays}, []
        for case in self._where(pl.col("date") == yesterday, end > DAY, is_in_a_room):
            unique_id = f"{case.id} of {yesterday}" if case.id in todays_ids else case.id
            overnight.append(replace(case.seen_from_tomorrow(), id=unique_id))
        return (*overnight, *todays)

    def with_day(self, date: dt.date | None, cases: Iterable[Case]) -> CaseList:
        """Return a copy of the list in which one day's cases are replaced.

        Parameters
        ----------
        date
            The day, or `None` for a list without dates.
        cases
            All the cases that the day should have.

        Returns
        -------
        CaseList
            The copy. Rows keep their position, and new cases come last.
        """
        numbered = self.in_minutes.with_row_index(_PLACE)
        today = pl.col("date").eq_missing(date)
        places = numbered.filter(today).select("case", _PLACE, *self.kept)
        new = CaseList.of(cases, date).in_minutes
        new = new.join(places, "case", "left", maintain_order="left")
        rows = pl.concat([numbered.filter(~today), new.select(numbered.columns)])
        frame = rows.sort(_PLACE, nulls_last=True, maintain_order=True).drop(_PLACE)
        return replace(self, in_minutes=frame)

    def accept(self, schedule: Decided, *, anyway: bool = False) -> CaseList:
        """Return a copy of the list in which a schedule or advice has been announced.

        Parameters
        ----------
        schedule
            A schedule or advice for one of the list's days.
        anyway
            Whether to announce a schedule that has a `harm`. The copy's notes then say so.

        Returns
        -------
        CaseList
            The copy, in which the new starts, rooms and cancellations stand.

        Raises
        ------
        InputError
            If the schedule was made with hindsight, since it would overwrite what happened. Unless
            `anyway` is set, also if it plays out worse than leaving the day alone, or puts a
            deadline at more risk. Advice is never refused.
        """
        if not anyway:
            refuse_harm(schedule)
        accepted = self.with_day(schedule.day.date, schedule.announced_cases())
        if schedule.harm is None:
            return accepted
        text = f"The schedule for {schedule.day.title} was applied anyway. {schedule.harm}"
        return replace(accepted, notes=(*self.notes, Note("anyway", text)))

    @cached_property
    def usual_hours(self) -> tuple[int, int] | None:
        """The usual opening and closing times, or `None` if the list has no times to go by.

        They are the medians, over the days, of the first planned start and the last planned end.
        The end is rounded up to the half hour. A list with no plan uses its actual times.
        """
        start, electives = pl.col("planned_start"), self.in_minutes.filter(~pl.col("emergency"))
        end, plan = start + pl.col("expected_duration"), electives.drop_nulls("planned_start")
        if plan.is_empty():  # A log with no plan.
            start, end = pl.col("actual_start"), pl.col("actual_end")
            plan = electives.drop_nulls("actual_end")
        room, last = pl.coalesce("planned_room", "room"), pl.col("last")
        rooms = plan.group_by("date", room).agg(first=start.min(), last=end.max())
        hours = rooms.group_by("date").agg(
            pl.col("first").min(),
            last.filter(last <= last.quantile(0.5, "higher") + _LATE_ROOM_MINUTES).max(),
        )
        if hours.is_empty():
            return None
        opens, closes = hours.select(pl.col("first", "last").quantile(0.5, "lower")).row(0)
        return int(opens), math.ceil(closes / 30) * 30

    @cached_property
    def queues(self) -> tuple[str, ...]:
        """The planned rooms that are really queues of cases that wait for a room.

        No case is ever done in a queue, and at least half of its cases are add-ons or emergencies.
        """
        used = self.in_minutes.drop_nulls("actual_start")["room"].drop_nulls().unique()
        unplanned = (pl.col("add_on") | pl.col("emergency")).mean() >= 0.5
        planned = self.in_minutes.drop_nulls("planned_room")
        rooms = planned.group_by("planned_room").agg(waits=unplanned)
        names: list[str] = sorted(rooms.filter("waits")["planned_room"]) if len(used) else []
        return tuple(name for name in names if folded(name) not in map(folded, used))

    @cached_property
    def sites(self) -> dict[str, str]:
        """The site that most of a room's cases give, by the room's name in lower case."""
        rows = self.in_minutes.filter(pl.col("moved_from").is_null()).drop_nulls(["room", "site"])
        counts = rows.group_by("room", "site").len().sort("len", "site")
        # A room's most common site comes last, and so overwrites the others.
        return {folded(room): site for room, site, _ in counts.iter_rows()}

    @cached_property
    def is_only_a_log(self) -> bool:
        """Whether the list has electives, but no planned start for any of them."""
        electives = self.in_minutes.filter(~pl.col("emergency"), ~pl.col("cancelled"))
        return not electives.is_empty() and not electives["planned_start"].count()

    @cached_property
    def is_only_a_plan(self) -> bool:
        """Whether the list has neither actual times nor emergencies."""
        disturbed = pl.col("emergency") | pl.col("actual_start").is_not_null()
        return not self.in_minutes.select(disturbed.any()).item()

    def __len__(self) -> int:
        return self.in_minutes.height

    def __repr__(self) -> str:
        counts = f"{plural(len(self), 'case')} on {plural(len(self.dates), 'day')}"
        return "\n".join([f"<CaseList: {counts}, from {self.origin.name}>", *self.notes])


def means_many_days(typed: object) -> bool:
    """Return whether what a user gave as a date is the word `all` or a range `first..last`."""
    return isinstance(typed, str) and (typed.strip().casefold() == "all" or ".." in typed)


def dates_named(cases: CaseList, typed: dt.date | str | None) -> tuple[dt.date | None, ...]:
    """Return the days that a user means by a date, by `all`, or by a range `first..last`.

    A range includes both ends, which need not be days of the list. Either end may be left out.
    """
    if not means_many_days(typed):
        return (cases.date_named(typed),)
    if ".." not in str(typed):
        return cases.dates
    begins, _, ends = (part.strip() for part in str(typed).partition(".."))
    first, last = cases._date(begins or dt.date.min), cases._date(ends or dt.date.max)
    if last < first:
        problem = f"The range {typed} ends before it begins"
        raise InputError.of(problem, "Put the earlier date first.")
    if dates := tuple(date for date in cases.dates if date and first <= date <= last):
        return dates
    raise InputError.of(f"The list has no cases in {typed}", f"It has {cases._span}.")


def only_on(cases: CaseList, dates: Iterable[dt.date | None]) -> CaseList:
    """Return a copy of a case list that has only the given days."""
    chosen = pl.Series(list(dates), dtype=pl.Date).implode()
    rows = cases.in_minutes.filter(pl.col("date").is_in(chosen, nulls_equal=True))
    return replace(cases, in_minutes=rows)
