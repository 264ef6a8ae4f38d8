"""The likely starts and ends of a simulated day, with their ranges and the lists' free time.

Real days do what the rules of play do not: patients go in early, and teams catch up. So the times
get the corrections of `[ranges]`. A correction grows with the case's simulated delay and range, and
with the work ahead of it. So a first case gets a narrow range, and a last case a wide one. A room
whose lists usually run late gets a correction for that.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from orlib.arrays import Floats, Ints
from orlib.model.arrivals import Correction
from orlib.model.case import Case
from orlib.model.day import Day, Operation, Phase
from orlib.model.durations import LengthForecast
from orlib.model.names import folded
from orlib.model.order import ahead_of, in_order
from orlib.simulation.played import Played

SHARES = {"likely": 0.5, "early": 0.1, "late": 0.9, "ready_by": 0.05}
"""The share of days on which the real time is sooner than each of these."""
_FULLY_CORRECTED_AFTER = 6 * 60
"""The present is known, so a correction by hour or by room grows with the minutes from now."""
_FIRST_WITHIN = 120
"""A case that is planned over this many minutes after opening does not start as first cases do."""
_BEFORE_OPENING = 30
"""No correction puts a room's first case further ahead of its opening than this."""
BEHIND_ANOTHER = ("later", "last", "end")
"""The groups of times that a room's usual pace affects."""
BOOKED_IN = 5
"""Free time and new starts are rounded to a multiple of this many minutes."""


class Range(NamedTuple):
    """A forecast time and its range, in minutes from midnight. `SHARES` defines each field."""

    likely: int
    early: int
    late: int
    ready_by: int


class Simulated(NamedTuple):
    """A case's simulated start or a room's simulated end, before it is corrected."""

    day: Day
    name: str
    """The case's id, or the room's name."""
    room: str
    group: str
    """The name of its table under `[ranges]`."""
    times: Range
    announced: int
    work_ahead: int
    """The booked minutes of the cases that wait ahead of this one in its room."""
    possible_from: int
    """The time before which no correction may put it."""

    @property
    def terms(self) -> tuple[int, int, int, int]:
        """The numbers by which the four parts of a `Correction` are multiplied."""
        delay, width = self.times.likely - self.announced, self.times.late - self.times.early
        return 1, delay, width, self.work_ahead

    def after(self, by: Correction) -> int:
        """Return the likely time with the minutes that a correction adds."""
        factors = by.minutes, by.of_delay, by.of_range, by.of_work_ahead
        return self.times.likely + round(float(np.dot(factors, self.terms)))

    def corrected(self) -> Range:
        """Return the range with the hospital's corrections, in order and never too soon."""
        ranges, delays = self.day.hospital.ranges, self.day.hospital.delays
        for_the_plan = getattr(ranges.plan, self.group, None) if self.day.at == "plan" else None
        likely, early, late, ready_by = self.times
        if corrections := for_the_plan or getattr(ranges, self.group):
            usual = self._usual_lateness()
            likely, early, late, ready_by = (
                usual + self.after(by) if (by := getattr(corrections, name)) else time
                for name, time in self.times._asdict().items()
            )
        else:  # Older hospital files have constant margins.
            earlier = (delays.ends_earlier if self.group == "end" else delays.starts_earlier) or 0
            later = (delays.ends_later if self.group == "end" else delays.starts_later) or 0
            early, late, ready_by = early - earlier, late + later, ready_by - earlier
        soonest = max(self.day.now or 0, self.possible_from)
        likely = max(likely, soonest)
        early = max(min(early, likely), soonest)
        return Range(likely, early, max(late, likely), max(min(ready_by, early), soonest))

    def shown(self, median: int | None) -> Range:
        """Return the range as the board shows it, from the runs of `for_the_figures`.

        For a plan that is the forecast's. At a clock time the likely time is the `median` if nobody
        decides again. The corrections, which are fitted to days on which people did decide, then
        only set the range around it.
        """
        _, early, late, ready_by = times = self.corrected()
        if self.day.at == "plan" or median is None:
            return times
        return Range(median, min(early, median), max(late, median), min(ready_by, median))

    def _usual_lateness(self) -> int:
        """Return how much later than in other rooms such a case usually starts in its room."""
        fitted = self.day.hospital.ranges.rooms if self.group in BEHIND_ANOTHER else None
        rooms = {folded(room): minutes for room, minutes in (fitted or {}).items()}
        weight = _weight_of_correction(self.day, np.array(self.times.likely))
        return round(float(weight * rooms.get(folded(self.room), 0)))


def _quantiles(times: Ints) -> Range:
    """Return the range of one time, from its value in each run."""
    ordered = np.sort(times)
    return Range(*(ordered.item(round(share * (len(times) - 1))) for share in SHARES.values()))


def group_of(day: Day, op: Operation) -> str:
    """Return the name of the table under `[ranges]` that corrects a waiting case's start.

    It is "emergency", or else "first", "later" or "last", by the case's turn among the electives of
    its room. On a plan, an urgent case has its turn like them.
    """
    if op.case.emergency and day.at != "plan":
        return "emergency"
    electives = [o.id for o in in_order(day, op.room) if day.at == "plan" or not o.case.emergency]
    first, *later = electives or [op.id]
    has_begun = any(o.started and not o.case.is_from_yesterday for o in day.by_room[op.room])
    if op.id == first and not has_begun and op.preferred <= op.opens + _FIRST_WITHIN:
        return "first"
    return "last" if op.id == [first, *later][-1] else "later"


def booked_until(day: Day, room: str) -> int:
    """Return when a room's last case ends, if every case takes as long as is expected."""
    return max(op.standing + op.length for op in day.by_room[room] if op.standing is not None)


def _soonest_ends(played: Played) -> dict[str, int]:
    """Return, for each room with a running case, the soonest that its patient leaves in any run."""
    soonest = zip(played.operations, played.times[:, :, Phase.LEFT].min(axis=0), strict=True)
    return {op.room: int(end) for op, end in soonest if op.state == "running"}


def simulated_starts(played: Played) -> Iterator[Simulated]:
    """Yield the simulated start of each waiting case that goes ahead in any run."""
    day, leaves = played.day, _soonest_ends(played)
    for column, op in enumerate(played.operations):
        starts = played.starts[played.goes_ahead[:, column], column]
        if op.state == "waiting" and len(starts):
            times, announced = _quantiles(starts), max(op.preferred, day.now or 0)
            ahead = sum(other.length for other in ahead_of(day, day.by_id[op.id]))
            # No correction puts a case ahead of its patient, or into a room that is shut or in use.
            opens = op.opens - _BEFORE_OPENING * (not ahead) if op.keeps_hours else 0
            free = max(op.case.arrival or 0, op.case.ready or 0, leaves.get(op.room, 0), opens)
            group, soonest = group_of(day, op), min(free, int(starts.min()))
            yield Simulated(day, op.id, op.room, group, times, announced, ahead, soonest)


def simulated_ends(played: Played) -> Iterator[Simulated]:
    """Yield the simulated end of each room that has a running or a waiting case."""
    day, leaves = played.day, _soonest_ends(played)
    at_work = {op.room for op in played.operations if op.state in ("running", "waiting")}
    for room in day.rooms:
        if room in at_work and (ends := played.ends_in(room)).any():
            times, work = _quantiles(ends[ends > 0]), sum(op.length for op in day.queue(room))
            # Even on a very quick day, the waiting cases take half of their booked time.
            begins = max(leaves.get(room, day.rooms[room].open), day.now or 0)
            soonest = min(begins + work // 2, int(ends[ends > 0].min()))
            yield Simulated(day, room, room, "end", times, booked_until(day, room), work, soonest)


def likely_starts(played: Played) -> dict[str, Range]:
    """Return each waiting case's start as it is shown, from the runs in which it goes ahead."""
    return {one.name: one.shown(played.likely_start(one.name)) for one in simulated_starts(played)}


def likely_ends(played: Played) -> dict[str, Range]:
    """Return when each room that is still at work sees its last known patient leave, as shown."""
    return {end.room: end.shown(end.times.likely) for end in simulated_ends(played)}


def _weight_of_correction(day: Day, minutes: Ints) -> Floats:
    """Return the share of a correction that applies at some times of the day."""
    if day.now is None:
        return np.ones(minutes.shape)
    return np.clip((minutes - day.now) / _FULLY_CORRECTED_AFTER, 0, 1)


def rooms_factors(day: Day, minutes: Ints) -> Floats:
    """Return the factor that corrects the simulated rooms at work, at each of `minutes`."""
    fitted = day.hospital.ranges.rooms_at_work
    if fitted is None or not any(op.case.planned is not None for op in day.operations):
        return np.ones(len(minutes))
    factors: Floats = 1 + _weight_of_correction(day, minutes) * (fitted.each(minutes) - 1)
    return factors


class ListEnd(NamedTuple):
    """When the last of the cases that are now on a room's list will leave it."""

    room: str
    closes: int
    """When the room's last session, or else the room, closes."""
    booked_until: int
    times: Range
    over: float
    """The chance of ending after closing. A room with no hours has no such chance."""
    free_minutes: int
    """The longest booking that keeps the chance of ending late within the hospital's limit."""


def list_ends(played: Played, seed: int) -> Iterator[ListEnd]:
    """Yield the end of each list that still has a running or a waiting case.

    Where its range is corrected, the ends are drawn to fit that: evenly from a logistic
    distribution, which has a width of its own on each side of the likely end.
    """
    hospital, runs = played.day.hospital, len(played.outcomes)
    any_case = LengthForecast.of(Case(id="", expected_duration=1), hospital.durations)
    luck = np.random.default_rng(seed).standard_normal(runs)
    a_booked_minute = any_case.median * np.exp(any_case.spread * luck)
    shares = (np.arange(runs) + 0.5) / runs
    odds = np.log(shares / (1 - shares)) / np.log(SHARES["late"] / SHARES["early"])
    for end in simulated_ends(played):
        room, times = played.day.rooms[end.room], end.corrected()
        widths = np.where(odds < 0, times.likely - times.early, times.late - times.likely)
        is_corrected = times[:3] != end.times[:3]
        drawn = times.likely + odds * widths if is_corrected else played.ends_in(end.room)
        ends = drawn.clip(end.possible_from)
        fits = (room.close - (ends + hospital.usual_turnover)) / a_booked_minute
        minutes = max(int(np.quantile(fits, hospital.plan.overrun_chance, method="lower")), 0)
        over, free = float((ends > room.close).mean()), minutes - minutes % BOOKED_IN
        over, free = (0.0, 0) if room.is_closed else (over, free)
        yield ListEnd(end.room, room.close, end.announced, times, over, free)
