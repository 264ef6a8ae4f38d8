"""Which of the planned lists could take one more elective, and how each would then end."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from orlib.advice.after_changes import ScheduleAfterChanges
from orlib.errors import InputError, listed, quoted, suggest
from orlib.model.case import Case
from orlib.model.day import Day, Operation, why_not
from orlib.model.frames import as_times, with_clock_times
from orlib.model.names import folded
from orlib.model.schedule import Schedule
from orlib.model.view import with_case
from orlib.search.check import ScoredSchedule
from orlib.shown import Shown
from orlib.simulation.lists import BOOKED_IN, ListEnd, list_ends
from orlib.simulation.whole_days import for_a_forecast


class _Booking(NamedTuple):
    end: ListEnd
    case: Case
    """The elective, with its room and its start on that list."""
    schedule: ScoredSchedule

    @property
    def over(self) -> float:
        return self.end.over(self.end.with_case(self.case))

    @property
    def finish(self) -> int:
        return round(np.median(self.end.with_case(self.case)))


@dataclass(frozen=True, repr=False)
class Bookings(Shown):
    """The lists that could take one more elective, with the least chance of overtime first."""

    case: str
    _bookings: tuple[_Booking, ...]

    @property
    def day(self) -> Day:
        """The plan of the day that has the best list."""
        return self._bookings[0].end.day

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
                "date": one.end.day.date,
                "room": one.end.room,
                "start": one.case.planned,
                "closes": one.end.closes,
                "finish_before": one.end.times.likely,
                "finish_after": one.finish,
                "over_before": round(one.end.over(), 2),
                "over_after": round(one.over, 2),
                "fits": one.over <= self.day.hospital.plan.overrun_chance,
            }
            for rank, one in enumerate(self._bookings, 1)
        )
        times = as_times("start", "closes", "finish_before", "finish_after")
        return pl.DataFrame(rows).with_columns(times)

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        places = with_clock_times(self.to_frame()).cast({"date": pl.String})
        return {"at": "plan", "case": self.case, "places": places.to_dicts()}


def bookings(plans: Sequence[Day], case: Case) -> Bookings:
    """Rank the lists of an elective's surgeon, or else of its specialty, on some plans."""
    found, refusals = [], []
    for day, rooms in _their_lists(plans, case):
        for end in list_ends(for_a_forecast(day, 0).played(), 0):
            if end.room in rooms:
                booking = _at_the_end(end, case)
                why = list(_refusals(booking))
                refusals += why
                found += [booking] * (not why)
    if not found:
        problem = f"No list can take {case.id}: {listed(dict.fromkeys(refusals), 3)}"
        raise InputError.of(problem, "Try more days, or open another list.")
    found.sort(key=lambda one: (round(one.over, 2), one.finish - one.end.closes))
    return Bookings(case.id, tuple(found))


def _their_lists(plans: Sequence[Day], case: Case) -> list[tuple[Day, set[str]]]:
    """Return each plan on which a case's surgeon or specialty has lists, with those rooms."""
    # A case goes at the end of the day, so only a room's last session counts.
    planned = [
        (day, op)
        for day in plans
        for op in day.waiting
        if op.case.planned is not None and op.is_placed and op.closes == day.rooms[op.room].close
    ]
    if not planned:
        raise InputError.of("There is no plan for these days", "Choose days with planned cases.")
    is_by_surgeon = case.surgeon and any(op.case.surgeon for _, op in planned)

    def names(one: Case) -> Sequence[str]:
        return one.surgeons if is_by_surgeon else [one.specialty] if one.specialty else []

    def is_theirs(op: Operation) -> bool:
        return not wanted or folded(wanted) in map(folded, names(op.case))

    known = sorted({name for _, op in planned for name in names(op.case)})
    wanted = names(case)[0] if known and names(case) else ""
    rooms = [{op.room for on, op in planned if on is day and is_theirs(op)} for day in plans]
    if not any(rooms):
        raise InputError.of(f"{quoted(wanted)} has no list on these days", suggest(wanted, known))
    return [pair for pair in zip(plans, rooms, strict=True) if pair[1]]


def _at_the_end(end: ListEnd, case: Case) -> _Booking:
    """Return a case booked after the last one on a list, and in that case's session."""
    day, last = end.day, max(end.day.queue(end.room), key=lambda op: op.preferred).case
    start = max(end.booked_until + day.hospital.day.turnover, case.ready or 0)
    booked = replace(
        case,
        room=end.room,
        planned_start=start + -start % BOOKED_IN,
        session_start=last.session_start,
        session_end=last.session_end,
    )
    plan = Schedule.of(with_case(day, booked))
    return _Booking(end, booked, ScheduleAfterChanges.after(plan, [end.room]))


def _refusals(booking: _Booking) -> Iterator[str]:
    """Yield each reason why a list cannot take a case at all."""
    end, case = booking.end, booking.case
    if refusal := why_not(end.day, end.room, replace(case, room=None)):
        yield str(refusal)
    elif case.expected_duration > end.closes - end.day.rooms[end.room].open:
        yield "it is longer than a whole list"
    else:
        yield from (c.text.rstrip(".") for c in booking.schedule.clashes if case.id in c.cases)
