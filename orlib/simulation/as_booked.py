"""Playing many plans at once, with the lengths that the view expects and no random delays."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from orlib.arrays import Ints
from orlib.model.clock import duration
from orlib.model.day import Phase
from orlib.model.schedule import Schedule
from orlib.scoring.rule import Limit
from orlib.scoring.rules import RULES
from orlib.scoring.violations import describe_miss, limits
from orlib.simulation.draws import Draws
from orlib.simulation.engine.records import DRAW, NEVER, NOBODY
from orlib.simulation.rollouts import Rollouts, play_plans


class _Broken(NamedTuple):
    """A case's limit or a resource's capacity, with the minutes by which each plan breaks it."""

    rule: str
    name: str
    minutes: Ints
    limit: Limit | None = None


class AsBooked:
    """The starts, totals and broken rules of many plans, if every case takes its expected length.

    It gives what the scorer would, without making a schedule of each plan. Its arrays have a row
    for each plan.
    """

    def __init__(self, rollouts: Rollouts, plans: Sequence[Schedule]) -> None:
        """Play each schedule once with booked lengths and no delays."""
        day = self._day = rollouts.day
        self._tables = rollouts.tables
        self._column = {op.id: index for index, op in enumerate(day.operations)}
        no_delays = np.zeros((1, len(day.rooms)), np.int64)
        draws = Draws.left_alone(np.zeros((1, len(day.operations)), DRAW), no_delays)
        draws.cases["length"] = [op.length for op in day.operations]
        draws.cases["turnover"] = day.hospital.day.turnover
        decisions, _ = rollouts.plans(plans)
        runs = play_plans(self._tables.arrays, day.now or 0, decisions, draws, True)
        self.slots, self.times = decisions["slot"], runs.times[:, 0]
        self.starts: Ints = self.times[:, :, Phase.START]
        self.totals = rollouts.totals(runs.figures[:, 0])

        self._broken = [b for b in (*self._late(), *self._overloaded()) if b.minutes.any()]
        self.breaches = np.zeros((len(plans), 2), np.int64)
        """For each plan, the minutes past medical deadlines and those over all other limits."""
        for broken in self._broken:
            self.breaches[:, int(not RULES[broken.rule].is_medical)] += broken.minutes

    def worst_clash(self, plan: int, against: int) -> str:
        """Return a sentence on the rule that `plan` breaks by the most minutes more than `against`.

        Both are numbers of plans. A medical deadline comes before any other rule.
        """

        def severity(broken: _Broken) -> tuple[bool, int]:
            more = int(broken.minutes[plan] - broken.minutes[against])
            return more > 0 and RULES[broken.rule].is_medical, more

        worst = max(self._broken, key=severity)
        rule, name, minutes, limit = worst
        if limit is not None:
            start = int(self.starts[plan, self._column[name]])
            return describe_miss(limit, name, start, int(minutes[plan]))
        label, unit = RULES[rule].label_of(name), RULES[rule].unit
        fault = f"is a {unit} short" if unit else "is overbooked"
        return f"{label[0].upper()}{label[1:]} {fault} for {duration(severity(worst)[1])} more."

    def _late(self) -> Iterator[_Broken]:
        """Yield each latest time of each waiting case, with the minutes by which plans miss it.

        The engine starts no case too early, so the earliest times need no check.
        """
        for slot, op in enumerate(self._tables.operations):
            if op.state != "waiting":
                continue
            column, counted = self._column[op.id], dict[str, Ints]()
            is_there = (self.slots[:, column] == slot) & (self.starts[:, column] < NEVER)
            for rule, limit in limits(self._day, op):
                if limit.is_latest:
                    # Of one rule's limits on a case, only the one that it misses most counts.
                    past = is_there * (self.times[:, column, limit.phase] - limit.time)
                    so_far = counted.get(rule, np.zeros_like(past))
                    counted[rule] = np.maximum(past, so_far)
                    yield _Broken(rule, op.id, counted[rule] - so_far, limit)

    def _overloaded(self) -> Iterator[_Broken]:
        """Yield each resource that could be overbooked, with each plan's excess in case-minutes.

        An excess that the cases which have already started cause by themselves does not count.
        """
        begins, ends, is_fact = self._spans()
        for (rule, name), resource in self._tables.resources.items():
            holds = np.flatnonzero(self._tables.arrays.holds["resource"] == resource)
            capacity = RULES[rule].capacity(name, self._day)
            if len(holds) <= min(capacity.counts) or name in self._tables.unnamed:
                continue
            shifts = np.tile(np.array(capacity.times[1:], np.int64), (len(begins), 1))
            times = np.hstack([begins[:, holds], ends[:, holds], shifts])
            order = times.argsort(axis=1)
            times = np.take_along_axis(times, order, axis=1)
            # Between each two times: how many cases hold it, and how many of those have started.
            cases, started = (
                np.concatenate([counted, -counted, 0 * shifts[0]])[order].cumsum(axis=1)[:, :-1]
                for counted in (np.ones(len(holds), np.int64), is_fact[holds])
            )
            excess = np.maximum(cases - np.maximum(capacity.each(times[:, :-1]), started), 0)
            yield _Broken(rule, name, (excess * np.diff(times)).sum(axis=1).astype(np.int64))

    def _spans(self) -> tuple[Ints, Ints, Ints]:
        """Return when each hold begins and ends in each plan, and whether its case has started.

        The first two arrays have a row for each plan and a column for each hold. A hold that a plan
        does not use runs from 0 to 0. The third array has a 1 or a 0 for each hold.
        """
        holds, slots = self._tables.arrays.holds, self._tables.arrays.slots
        slot = np.repeat(np.arange(len(slots)), slots["holds_end"] - slots["holds"])
        facts = [(self._column[op.id], op.length, op.started) for op in self._tables.operations]
        column, length, is_fact = np.array(facts, np.int64)[slot].T
        after = np.maximum(holds["after"], np.ceil(holds["share_after"] * length).astype(np.int64))
        begins = self.times[:, column, holds["begins"]] - holds["before"]
        ends = self.times[:, column, holds["ends"]] + after
        is_too_short = holds["or_throughout"].astype(bool) & (ends <= begins)
        begins = np.where(is_too_short, self.times[:, column, Phase.START], begins)
        ends = np.where(is_too_short, self.times[:, column, Phase.AWAKE], ends)
        # Where a case's holds on a resource run together, it holds that only once.
        again = np.flatnonzero(holds["follows"] != NOBODY)
        begins[:, again] = np.maximum(begins[:, again], ends[:, holds["follows"][again]])
        is_used = (self.slots[:, column] == slot) & (self.starts[:, column] < NEVER)
        is_used &= begins < ends
        return begins * is_used, ends * is_used, is_fact
