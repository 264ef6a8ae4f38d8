"""What happened in each run of a day."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orlib.arrays import Bools, Floats, Ints, Records
from orlib.model.day import Day, Operation, Phase
from orlib.scoring.concerns import EMERGENCIES, amounts_in
from orlib.scoring.figures import RunTable
from orlib.scoring.outcome import crowding_of_a_bed_wait
from orlib.scoring.rules import RULES
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.simulation.engine.records import (
    AMOUNTS,
    BED_WAIT,
    CANCELLED,
    NEVER,
    PENALTIES,
    RISES,
    WAITED,
)
from orlib.simulation.lateness import lateness_of, start_if_cancelled
from orlib.simulation.tables import DayTables


class Load(NamedTuple):
    """The use of one resource, with a row for each run.

    `times` has the minutes at which anything changes. From each of them to the next, `cases` has
    how many cases hold the resource, and `capacity` how many may.
    """

    times: Ints
    cases: Ints
    capacity: Floats

    @property
    def minutes(self) -> Ints:
        """The length of each stretch from one of the `times` to the next."""
        return np.diff(self.times, axis=1)

    def at(self, minutes: Ints) -> Ints:
        """Return how many cases hold the resource at some minutes, with a row for each run."""
        runs = zip(self.times, np.pad(self.cases, ((0, 0), (1, 1))), strict=True)
        return np.array([counts[edges.searchsorted(minutes, "right")] for edges, counts in runs])


@dataclass(frozen=True, eq=False, kw_only=True)
class Played:
    """The full results of many runs of a day, under one set of changes.

    Most arrays have a row for each run, and a column for each case in view.
    """

    day: Day
    tables: DayTables
    slots: Ints
    """For each case in view, the slot in `tables` that the changes give it."""
    offsets: Ints
    """The minutes by which a new plan has moved each case's planned start."""
    times_of_all: Ints
    """The time of each phase, by run, case and phase. Cases still to come follow those in view."""
    rooms_of_all: Ints
    """The number of each case's room, by run and case. It includes the cases still to come."""
    arrivals: Records
    figures: Floats
    totals: Floats
    outcomes: Floats

    @cached_property
    def operations(self) -> list[Operation]:
        """Each case, with the room and the planned start that the changes give it."""
        operations = [self.tables.operations[slot] for slot in self.slots]
        for column in np.flatnonzero(self.offsets):
            op, start = operations[column], int(self._planned[column])
            operations[column] = replace(
                op, case=replace(op.case, planned_start=start), announced=start
            )
        return operations

    @cached_property
    def _planned(self) -> Ints:
        """Each case's planned start after the changes, or `NEVER` if it has none."""
        planned: Ints = self.tables.arrays.slots["planned"][self.slots] + self.offsets
        return planned

    @property
    def times(self) -> Ints:
        """The time of each phase, by run, case and phase, for the cases in view only."""
        return self.times_of_all[:, : len(self.slots)]

    @cached_property
    def table(self) -> RunTable:
        """The table of the runs. In it, the cases still to come follow those in view.

        Only waits that have not ended count. Without an arrival time, a wait counts from now.
        """
        day, rooms, listed = self.day, self.rooms_of_all, len(self.slots)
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
        arrivals[:, listed:] = np.where(self.arrivals["at"] > 0, self.arrivals["at"], np.nan)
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
    def waits_to_come(self) -> Floats:
        """The minutes waited by each case that arrives during the day, from all the runs."""
        waits = self.table.waits[:, len(self.slots) :]
        return waits[np.isfinite(waits)]

    @property
    def starts(self) -> Ints:
        """Each case's start in each run, or `NEVER` where it is cancelled."""
        return self.times[:, :, Phase.START]

    @cached_property
    def goes_ahead(self) -> Bools:
        """Whether each case takes place in each run."""
        return self.starts < NEVER

    @cached_property
    def lengths(self) -> Ints:
        """Each case's minutes in its room in each run, without the time that it is held."""
        waited = self.times[:, :, Phase.REVERSAL] - self.times[:, :, Phase.SURGERY_END]
        return self.times[:, :, Phase.AWAKE] - self.starts - waited

    @property
    def held(self) -> Ints:
        """For each run, the minutes that patients waited in rooms for an anaesthetist or a bed."""
        minutes: Ints = (self.times[:, :, Phase.LEFT] - self.starts - self.lengths).sum(axis=1)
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
        waiting = np.array([op.state == "waiting" for op in self.operations], bool)
        is_planned = self.tables.arrays.slots["planned"][self.slots] < NEVER
        delays = (self.starts - self._planned)[self.goes_ahead & waiting & is_planned]
        return {
            "outcome": float(self.outcomes.mean()),
            "overtime": float(self.overtime.sum(axis=1).mean()),
            "emergency_wait": self.table.emergency_wait or 0.0,
            "elective_delay": float(delays.clip(0).mean()) if len(delays) else 0.0,
            "missed_deadline": self.chance_of_any_miss,
        }

    def _means(self, block: int) -> dict[str, float]:
        """Return the means, by stakeholder, of the block of figures that begins at some column."""
        return dict(zip(STAKEHOLDERS, self.figures[:, block:].mean(axis=0).tolist(), strict=False))

    @cached_property
    def penalties(self) -> dict[str, float]:
        """Each stakeholder's mean penalty."""
        return self._means(PENALTIES)

    @property
    def costs(self) -> dict[str, float]:
        """The mean of each stakeholder's penalty times its priority."""
        return {who: self.day.hospital.weight(who) * mean for who, mean in self.penalties.items()}

    @property
    def total(self) -> float:
        return float(self.totals.mean())

    @property
    def cancellations(self) -> float:
        return float(self.figures[:, CANCELLED].mean())

    @cached_property
    def burdens(self) -> dict[str, float]:
        """The mean of what each concern adds to the outcome at a price of 1."""
        rises, per_minute = self._means(RISES), crowding_of_a_bed_wait(self.day)
        waited, held = self.figures[:, [WAITED, BED_WAIT]].mean(axis=0).tolist()
        return {EMERGENCIES.name: waited / 60} | {
            who: penalty + rises[who] + held * per_minute.get(who, 0)
            for who, penalty in self.penalties.items()
        }

    @cached_property
    def amounts(self) -> dict[str, float]:
        """The mean of what each concern comes to, in the unit of its `figure`."""
        return amounts_in(self.table, self._means(AMOUNTS))

    @property
    def lateness(self) -> float:
        """The mean, over the runs, of the waiting cases' lateness."""
        waiting = [op.state == "waiting" for op in self.day.operations]
        starts = np.minimum(self.starts, start_if_cancelled(self.day))
        deadlines = self.tables.arrays.slots["deadline"][self.slots]
        return float(lateness_of(starts, deadlines)[:, waiting].sum(axis=1).mean())

    @cached_property
    def chances_of_a_miss(self) -> list[float]:
        """Each case's chance of missing its deadline. It is not a number if that is not known."""
        chances = zip(self.day.operations, self.missed_deadlines.mean(axis=0).tolist(), strict=True)
        return [
            np.nan if op.state == "waiting" and op.case.has_open_deadline else chance
            for op, chance in chances
        ]

    @property
    def chance_of_any_miss(self) -> float:
        """The chance that any deadline is missed. It is not a number if one is not known."""
        is_known = not np.isnan(self.chances_of_a_miss).any()
        return float(self.missed_deadlines.any(axis=1).mean()) if is_known else np.nan

    @cached_property
    def missed_deadlines(self) -> Bools:
        """Whether each case misses its deadline in each run. Cases already started do not count."""
        waiting = np.array([not op.started for op in self.day.operations], bool)
        late = self.starts > self.tables.arrays.slots["deadline"][self.slots]
        missed: Bools = late & self.goes_ahead & waiting
        return missed

    @property
    def overtime(self) -> Floats:
        """The minutes of overtime by run and room, with the correction for a plan."""
        factor = self.day.hospital.ranges.overtime if self.day.at == "plan" else None
        return np.multiply(self.table.overtime, factor or 1, dtype=np.float64)

    @cached_property
    def room_ends(self) -> Ints:
        """When the last patient in view leaves, by run and room. It is 0 for a room with none."""
        left = np.where(self.goes_ahead, self.times[:, :, Phase.LEFT], 0)
        rooms = self.tables.arrays.slots["room"][self.slots]
        ends = [
            left[:, rooms == room].max(axis=1, initial=0) for room in range(len(self.day.rooms))
        ]
        return np.array(ends).reshape(-1, len(left)).T

    def rooms_at_work(self, minutes: Ints, rooms: Bools) -> Ints:
        """Return how many of the marked `rooms` have a patient, by run and by each of `minutes`."""
        starts, ends = (self.times_of_all[:, :, phase, None] for phase in (Phase.START, Phase.LEFT))
        is_counted = rooms[self.rooms_of_all][:, :, None]
        counts: Ints = (is_counted & (starts <= minutes) & (minutes < ends)).sum(axis=1)
        return counts

    def load(self, rule: str, name: str) -> Load:
        """Return the use of one resource in each run. No case may hold it twice at once."""
        capacity, all_times = RULES[rule].capacity(name, self.day), self.times_of_all
        waited = all_times[:, :, Phase.REVERSAL] - all_times[:, :, Phase.SURGERY_END]
        lengths = all_times[:, :, Phase.AWAKE] - all_times[:, :, Phase.START] - waited
        to_come = self.tables.operations[len(self.slots) : all_times.shape[1]]
        # An event is its time times 4, plus a code: 0 if a hold ends, 1 if the capacity changes,
        # and 2 if a hold begins. One sort orders them, and the code less 1 is the change in load.
        events = [np.full(len(self.times), time * 4 + 1) for time in (0, *capacity.times[1:])]
        for column, op in enumerate([*self.operations, *to_come]):
            times = all_times[:, column]
            for hold in RULES[rule].holds(op, self.day.hospital):
                if hold.resource == name:
                    after = np.maximum(hold.after, np.ceil(hold.share_after * lengths[:, column]))
                    begins = times[:, hold.begins] - hold.before
                    ends = np.maximum(times[:, hold.ends] + after.astype(np.int64), begins)
                    begins, ends = np.where(times[:, Phase.START] < NEVER, [begins, ends], 0)
                    events += [begins * 4 + 2, ends * 4]
        ordered = np.sort(np.array(events).T, axis=1)
        cases = ((ordered & 3) - 1).cumsum(axis=1)[:, :-1]
        return Load(ordered >> 2, cases, capacity.each(ordered[:, :-1] >> 2))
