"""Which of the planned lists could take one more elective, and how each would then end."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import polars as pl

from orlib.advice.after_changes import ScheduleAfterChanges
from orlib.advice.new_lists import WAITED_FOR
from orlib.errors import InputError, listed, quoted, suggest
from orlib.model.case import Case
from orlib.model.day import Day, why_not
from orlib.model.frames import as_times, with_clock_times
from orlib.model.names import folded, the_room
from orlib.model.rooms import is_at, site_of
from orlib.model.schedule import Schedule
from orlib.model.view import with_case
from orlib.search.check import ScoredSchedule
from orlib.shown import Shown
from orlib.simulation.likely import BOOKED_IN, ListEnd, list_ends
from orlib.simulation.whole_days import likely_days


class _Booking(NamedTuple):
    """A list's end before and after an elective is booked on it, and the plan that results."""

    day: Day
    before: ListEnd
    after: ListEnd
    schedule: ScoredSchedule


@dataclass(frozen=True, repr=False)
class Bookings(Shown):
    """The lists that could take one more elective, with the least chance of overtime first."""

    case: str
    left_out: tuple[str, ...]
    """Why each other list of its surgeon or specialty cannot take the case."""
    _bookings: tuple[_Booking, ...]

    @property
    def day(self) -> Day:
        """The plan of the day that has the best list."""
        return self._bookings[0].day

    @property
    def schedules(self) -> tuple[ScoredSchedule, ...]:
        """For each list in order, its day's plan with the elective booked."""
        return tuple(booking.schedule for booking in self._bookings)

    @property
    def best(self) -> ScoredSchedule:
        """The plan with the elective on the first list."""
        return self.schedules[0]

    def to_frame(self) -> pl.DataFrame:
        """Return a row per list, with its likely `finish` and its chance of running `over`.

        The elective `fits` if that chance stays within `[plan] overrun_chance`.
        """
        rows = (
            {
                "rank": rank,
                "date": day.date,
                "room": before.room,
                "start": booked.day.by_id[self.case].preferred,
                "closes": before.closes,
                "finish_before": before.times.likely,
                "finish_after": after.times.likely,
                "over_before": round(before.over, 2),
                "over_after": round(after.over, 2),
                "fits": after.over <= self.day.hospital.plan.overrun_chance,
            }
            for rank, (day, before, after, booked) in enumerate(self._bookings, 1)
        )
        times = as_times("start", "closes", "finish_before", "finish_after")
        return pl.DataFrame(rows).with_columns(times)

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        places = with_clock_times(self.to_frame()).cast({"date": pl.String}).to_dicts()
        return {"at": "plan", "case": self.case, "places": places, "left_out": [*self.left_out]}


def bookings(plans: Sequence[Day], case: Case) -> Bookings:
    """Rank the lists of an elective's surgeon and specialty on some plans."""
    found, left_out = [], []
    for day, rooms in _their_lists(plans, case):
        site = site_of(case, day.rooms, day.hospital)
        for room, before in _ends(day).items():
            if room not in rooms or (site is not None and not is_at(day.rooms[room], site)):
                continue
            booked = _at_the_end(day, before, case)
            if why := next(_refusals(day, before, booked, case), None):
                when = f" on {day.date}" if day.date else ""
                left_out.append(f"{the_room(room)}{when} ({why})")
            elif after := _ends(booked.day).get(room):
                found.append(_Booking(day, before, after, booked))
    if not found:
        why = f": not {listed(left_out, 3)}" if left_out else ""
        problem = f"No list can take {case.id}{why}"
        raise InputError.of(problem, "Try more days, or open another list.")
    found.sort(key=lambda b: (round(b.after.over, 2), b.after.times.likely - b.after.closes))
    return Bookings(case.id, tuple(left_out), tuple(found))


def _ends(day: Day) -> dict[str, ListEnd]:
    """Return the end of each room's list, just as `forecast` gives it."""
    return {end.room: end for end in list_ends(likely_days(day), 0)}


def _their_lists(plans: Sequence[Day], case: Case) -> list[tuple[Day, set[str]]]:
    """Return each plan on which a case's surgeon and specialty have lists, with the rooms."""
    # A case goes at the end of the day, so only a room's last session counts.
    planned = [
        (day, op)
        for day in plans
        for op in day.waiting
        if op.case.planned is not None and op.is_placed and op.closes == day.rooms[op.room].close
    ]
    if not planned:
        raise InputError.of("There is no plan for these days", "Choose days with planned cases.")
    for names in (lambda one: one.surgeons, lambda one: [one.specialty] * bool(one.specialty)):
        known = sorted({name for _, op in planned for name in names(op.case)})
        for wanted in names(case)[:1] if known else ():
            planned = [p for p in planned if folded(wanted) in map(folded, names(p[1].case))]
            if not planned:
                problem = f"{quoted(wanted)} has no such list on these days"
                raise InputError.of(problem, suggest(wanted, known))
    rooms = [{op.room for on, op in planned if on is day} for day in plans]
    return [pair for pair in zip(plans, rooms, strict=True) if pair[1]]


def _at_the_end(day: Day, end: ListEnd, case: Case) -> ScoredSchedule:
    """Return the plan with a case booked after a list's last one, and in the same session."""
    last = max(day.queue(end.room), key=lambda op: op.preferred).case
    start = max(end.booked_until + day.hospital.day.turnover, case.ready or 0)
    booked = replace(
        case,
        room=end.room,
        planned_start=start + -start % BOOKED_IN,
        session_start=last.session_start,
        session_end=last.session_end,
    )
    return ScheduleAfterChanges.after(Schedule.of(with_case(day, booked)), [end.room])


def _refusals(day: Day, end: ListEnd, booked: ScoredSchedule, case: Case) -> Iterator[str]:
    """Yield each reason why a list cannot take a case at all."""
    if refusal := why_not(day, end.room, case):
        yield str(refusal)
    elif case.expected_duration > end.closes - day.rooms[end.room].open:
        yield "it is longer than a whole list"
    else:
        clashes = (c for c in booked.clashes if case.id in c.cases and c.rule not in WAITED_FOR)
        yield from (clash.text.rstrip(".") for clash in clashes)
