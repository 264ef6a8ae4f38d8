"""What happened in each run of a day."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orlib.arrays import Bools, Floats, Ints, Records
from orlib.model.clock import DAY
from orlib.model.curve import Roster
from orlib.model.day import Day, Operation, Phase
from orlib.scoring.concerns import EMERGENCIES, amounts_in
from orlib.scoring.figures import RunTable
from orlib.scoring.outcome import crowding_of_a_bed_wait
from orlib.scoring.rules import RULES
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.simulation.engine.records import NEVER, NOBODY, Draws
from orlib.simulation.tables import DayTables

_A_MISS = 60
"""A missed deadline's lateness is the minutes past it, plus this many for missing it at all."""
AS_LATE = 0.3
"""Mean lateness that differs by less than this is equal. It is a 0.5% chance of a miss."""


def capped(day: Day, starts: Ints) -> Ints:
    """Return starts in which a cancelled case counts as starting two days from now."""
    return np.minimum(starts, (day.now or 0) + 2 * DAY)


def lateness_of(starts: Ints, deadlines: Ints) -> Floats:
    """Return each case's minutes past its deadline, plus `_A_MISS` if it misses it at all."""
    past = np.maximum(starts - deadlines, 0)
    return np.where(past > 0, past + float(_A_MISS), 0)


def totals_of(day: Day, figures: Records) -> Floats:
    """Return each run's total: the weighted penalties plus the cost of cancellations."""
    prices = [*map(day.hospital.weight, STAKEHOLDERS), day.hospital.day.cancellation_cost]
    totals: Floats = np.column_stack([figures["penalties"], figures["cancelled"]]) @ prices
    return totals


@dataclass(frozen=True, eq=False)
class Load:
    """The use of one resource, with a row for each run.

    `times` has the minutes at which anything changes. From each of them to the next, `cases` has
    how many cases hold the resource.
    """

    times: Ints
    cases: Ints
    capacity: Roster

    @classmethod
    def of(
        cls, tables: DayTables, rule: str, name: str, times: Ints, slots: Ints, lengths: Ints
    ) -> Load:
        """Return a resource's use, from each case's times, slot and length in each run."""
        arrays, capacity = tables.arrays, RULES[rule].capacity(name, tables.day)
        rows = np.flatnonzero(
            arrays.holds["resource"] == tables.resources.get((rule, name), NOBODY)
        )
        # By slot, the range of its holds among `rows`.
        first, last = (rows.searchsorted(arrays.slots[edge]) for edge in ("holds", "holds_end"))
        users = np.flatnonzero((first < last)[slots].any(axis=0))
        slots, runs, until = slots[:, users], np.arange(len(slots))[:, None], -NEVER
        starts, awake = times[:, users, Phase.START], times[:, users, Phase.AWAKE]
        # An event is its time times 4, plus a code: 0 if a hold ends, 1 if the capacity changes,
        # and 2 if a hold begins. One sort orders them, and the code less 1 is the change in load.
        events = [np.tile((0, *capacity.times[1:]), runs.shape) * 4 + 1]
        for turn in range((last - first).max(initial=0)):
            hold = arrays.holds.take(rows.take(first[slots] + turn, mode="clip"))
            after = np.maximum(hold["after"], np.ceil(hold["share_after"] * lengths[:, users]))
            begins = times[runs, users, hold["begins"]] - hold["before"]
            ends = times[runs, users, hold["ends"]] + after.astype(np.int64)
            is_too_short = (hold["or_throughout"] > 0) & (ends <= begins)
            begins, ends = np.where(is_too_short, [starts, awake], [begins, ends])
            # Where a case's holds run together, it holds the resource only once.
            begins, until = np.maximum(begins, until), ends
            is_held = (turn < (last - first)[slots]) & (starts < NEVER) & (begins < ends)
            events += [begins * is_held * 4 + 2, ends * is_held * 4]
        ordered = np.sort(np.hstack(events), axis=1)
        return cls(ordered >> 2, ((ordered & 3) - 1).cumsum(axis=1), capacity)

    def at(self, minutes: Ints) -> Ints:
        """Return the cases that hold it in each run, at the same `minutes` or at each run's own."""
        # The runs are laid end to end, so that one search serves them all. Each ends with no case.
        apart = 2 * NEVER * np.arange(len(self.times))[:, None]
        changes = (self.times + apart).ravel().searchsorted(minutes + apart, "right")
        cases: Ints = self.cases.ravel()[changes - 1]
        return cases

    def is_full(self, minutes: Ints) -> Bools:
        """Return whether it has no room left, by run and by each of `minutes`."""
        return self.at(minutes) >= np.maximum(self.capacity.each(minutes), 1)

    @cached_property
    def full_until(self) -> Ints:
        """For each run, until when it is full for the last time, or 0 if it never is."""
        is_full = self.cases >= np.maximum(self.capacity.each(self.times), 1)
        lasts = np.diff(self.times) > 0
        until: Ints = self.times[:, 1:].max(axis=1, where=is_full[:, :-1] & lasts, initial=0)
        return until


@dataclass(frozen=True, eq=False)
class Played:
    """The full results of many runs of a day, under one set of changes.

    Most arrays have a row for each run, and a column for each case in view.
    """

    day: Day
    tables: DayTables
    draws: Draws
    plan: Records
    """For each case in view, the `DECISION` that the changes make."""
    times_of_all: Ints
    """The time of each phase, by run, case and phase. Cases still to come follow those in view."""
    slots_of_all: Ints
    """The slot in which each case was done, by run and case, with the cases still to come."""
    figures: Records
    outcomes: Floats

    @cached_property
    def rooms_of_all(self) -> Ints:
        """The number of each case's room, by run and case. It includes the cases still to come."""
        return self.tables.arrays.slots["room"][self.slots_of_all]

    @cached_property
    def operations(self) -> list[Operation]:
        """Each case, with the room and the planned start that the changes give it."""
        operations = [self.tables.operations[slot] for slot in self.plan["slot"]]
        for column in np.flatnonzero(self.plan["offset"]):
            op, (told, offset) = operations[column], self.plan[["announced", "offset"]].item(column)
            start = told if op.case.planned is None else op.case.planned + offset
            case = replace(op.case, planned_start=start)
            operations[column] = replace(op, case=case, announced=start)
        return operations

    @cached_property
    def _slots(self) -> Records:
        return np.take(self.tables.arrays.slots, self.plan["slot"])

    @cached_property
    def _is_waiting(self) -> Bools:
        return np.array([op.state == "waiting" for op in self.day.operations], bool)

    @property
    def times(self) -> Ints:
        """The time of each phase, by run, case and phase, for the cases in view only."""
        return self.times_of_all[:, : len(self.plan)]

    @cached_property
    def table(self) -> RunTable:
        """The table of the runs. In it, the cases still to come follow those in view.

        Only waits that have not ended count. Without an arrival time, a wait counts from now.
        """
        day, rooms, listed = self.day, self.rooms_of_all, len(self.plan)
        starts, ops = self.times_of_all[:, :, Phase.START], day.operations
        closes = np.array([room.close for room in day.rooms.values()], np.int64)[rooms]
        is_done, is_emergency = starts < NEVER, np.ones(starts.shape, bool)
        arrivals = np.full(starts.shape, np.nan)
        for column, op in enumerate(ops):
            is_done[:, column] &= not op.case.is_from_yesterday
            is_emergency[:, column] = op.case.emergency
            if op.state == "waiting":
                arrivals[:, column] = (day.now or 0) if op.case.arrival is None else op.case.arrival
            if op.case.session_end is not None and op.closes is not None:
                closes[rooms[:, column] == list(day.rooms).index(op.room), column] = op.closes
        # A case that comes before the day has the time 0, which is not its arrival.
        comes_at = self.draws.arrivals["at"]
        arrivals[:, listed:] = np.where(comes_at > 0, comes_at, np.nan)
        return RunTable(
            day=day,
            is_done=is_done,
            is_emergency=is_emergency,
            rooms=rooms,
            starts=starts,
            ends=self.times_of_all[:, :, Phase.LEFT],
            closes=closes,
            arrivals=arrivals,
        )

    @property
    def starts(self) -> Ints:
        """Each case's start in each run, or `NEVER` where it is cancelled."""
        return self.times[:, :, Phase.START]

    @cached_property
    def goes_ahead(self) -> Bools:
        """Whether each case takes place in each run."""
        return self.starts < NEVER

    @property
    def held(self) -> Ints:
        """For each run, the minutes that patients waited in rooms for an anaesthetist or a bed."""
        lengths = self.draws.cases["length"][:, : len(self.plan)]
        minutes: Ints = (self.times[:, :, Phase.LEFT] - self.starts - lengths).sum(axis=1)
        return minutes

    def likely_start(self, case: str) -> int | None:
        """Return a case's median start, or `None` if it is cancelled in most of the runs."""
        column = list(self.day.by_id).index(case)
        start = int(np.quantile(self.starts[:, column], 0.5, method="lower"))
        return start if start < NEVER else None

    def summary(self) -> dict[str, float]:
        """Return the main figures by which a person compares two plans, as means over the runs.

        Overtime, waits and delays are in minutes. `missed_deadline` is the chance of missing any,
        which is not a number if a deadline is not known.
        """
        is_planned = self._is_waiting & (self._slots["planned"] < NEVER)
        planned = self._slots["planned"] + self.plan["offset"]
        delays = (self.starts - planned)[self.goes_ahead & is_planned]
        return {
            "outcome": float(self.outcomes.mean()),
            "overtime": float(self.overtime.sum(axis=1).mean()),
            "emergency_wait": self.table.emergency_wait or 0.0,
            "elective_delay": float(delays.clip(0).mean()) if len(delays) else 0.0,
            "missed_deadline": self.chance_of_any_miss,
        }

    def _means(self, figure: str) -> dict[str, float]:
        """Return the means of a figure that each stakeholder has."""
        return dict(zip(STAKEHOLDERS, self.figures[figure].mean(axis=0).tolist(), strict=True))

    @cached_property
    def penalties(self) -> dict[str, float]:
        """Each stakeholder's mean penalty."""
        return self._means("penalties")

    @property
    def costs(self) -> dict[str, float]:
        """The mean of each stakeholder's penalty times its priority."""
        return {who: self.day.hospital.weight(who) * mean for who, mean in self.penalties.items()}

    @property
    def total(self) -> float:
        return float(totals_of(self.day, self.figures).mean())

    @property
    def cancellations(self) -> float:
        return float(self.figures["cancelled"].mean())

    @cached_property
    def burdens(self) -> dict[str, float]:
        """The mean of what each concern adds to the outcome at a price of 1."""
        rises, per_minute = self._means("rises"), crowding_of_a_bed_wait(self.day)
        waited, held = (float(self.figures[name].mean()) for name in ("waited", "bed_wait"))
        return {EMERGENCIES.name: waited / 60} | {
            who: penalty + rises[who] + held * per_minute.get(who, 0)
            for who, penalty in self.penalties.items()
        }

    @cached_property
    def amounts(self) -> dict[str, float]:
        """The mean of what each concern comes to, in the unit of its `figure`."""
        return amounts_in(self.table, self._means("amounts"))

    @property
    def lateness(self) -> float:
        """The mean, over the runs, of the waiting cases' lateness."""
        lateness = lateness_of(capped(self.day, self.starts), self._slots["deadline"])
        return float(lateness[:, self._is_waiting].sum(axis=1).mean())

    @cached_property
    def chances_of_a_miss(self) -> list[float]:
        """Each case's chance of missing its deadline. It is not a number if that is not known."""
        is_open = [op.state == "waiting" and op.case.has_open_deadline for op in self.operations]
        return [*map(float, np.where(is_open, np.nan, self.missed_deadlines.mean(axis=0)))]

    @property
    def chance_of_any_miss(self) -> float:
        """The chance that any deadline is missed. It is not a number if one is not known."""
        is_known = not np.isnan(self.chances_of_a_miss).any()
        return float(self.missed_deadlines.any(axis=1).mean()) if is_known else np.nan

    @cached_property
    def missed_deadlines(self) -> Bools:
        """Whether each case misses its deadline in each run. Cases already started do not count."""
        return (self.starts > self._slots["deadline"]) & self.goes_ahead & self._is_waiting

    @property
    def overtime(self) -> Floats:
        """The minutes of overtime by run and room, with the correction for a plan."""
        factor = self.day.hospital.ranges.overtime if self.day.at == "plan" else None
        return np.multiply(self.table.overtime, factor or 1, dtype=np.float64)

    def ends_in(self, room: str) -> Ints:
        """Return when a room's last patient in view leaves in each run, or 0 if it has none."""
        is_here = self.goes_ahead & np.array([op.room == room for op in self.operations], bool)
        ends: Ints = self.times[:, :, Phase.LEFT].max(axis=1, where=is_here, initial=0)
        return ends

    def rooms_at_work(self, minutes: Ints, rooms: Collection[str]) -> Ints:
        """Return how many of the `rooms` have a patient, by run and by each of `minutes`."""
        starts, ends = (self.times_of_all[:, :, phase, None] for phase in (Phase.START, Phase.LEFT))
        is_counted = np.array([room in rooms for room in self.day.rooms])[self.rooms_of_all, None]
        counts: Ints = (is_counted & (starts <= minutes) & (minutes < ends)).sum(axis=1)
        return counts

    def load(self, rule: str, name: str) -> Load:
        """Return the use of one resource in each run."""
        lengths = self.draws.cases["length"]
        return Load.of(self.tables, rule, name, self.times_of_all, self.slots_of_all, lengths)
