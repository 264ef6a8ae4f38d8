"""How the rest of a day will likely go."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from orlib.model.day import Day, Operation, Phase
from orlib.results.advice import Advice
from orlib.simulation import arrivals
from orlib.simulation.played import Played
from orlib.simulation.ranges import start_ranges
from orlib.simulation.rollouts import Rollouts, runs_for
from orlib.simulation.whole_days import likely_days

EVERY = 15


class Timing(NamedTuple):
    op: Operation
    start: int
    end: int
    missed_deadline: float


class Beds(NamedTuple):
    """Of recovery, at one time."""

    time: int
    taken: float
    chance_full: float


@dataclass(frozen=True)
class Outlook:
    """Times are medians of the runs. Without runs, they are those that stand."""

    day: Day
    played: Played | None = None

    @classmethod
    def left_alone(cls, day: Day) -> Outlook:
        """It agrees with the advice at a clock time, and with the forecast for a plan."""
        if day.at == "hindsight" or not day.operations:
            return cls(day)
        if day.at == "plan":
            return cls(day, likely_days(day))
        return cls(day, Rollouts(day, runs_for(day), seed=0).afresh().played())

    @classmethod
    def beside(cls, advice: Advice) -> Outlook:
        """The day before some advice is taken."""
        day = advice.day
        return cls.left_alone(day) if day.now is None else cls(day, advice.evidence.whole.before)

    @cached_property
    def with_cases_to_come(self) -> Outlook:
        """As a forecast has it, where any more cases are expected."""
        if self.played is None or self.day.now is None or not arrivals.expected(self.day):
            return self
        return Outlook(self.day, likely_days(self.day))

    @cached_property
    def timings(self) -> list[Timing]:
        """Of the cases that likely go ahead, in order of their starts."""
        if self.played is None:
            held = ((op, op.standing) for op in self.day.operations if op.standing is not None)
            found = [
                Timing(op, s, s + op.length, s > (op.case.deadline or s) and not op.started)
                for op, s in held
            ]
        else:
            starts, ends = np.quantile(self.played.times, 0.5, axis=0, method="lower")[
                :, [Phase.START, Phase.LEFT]
            ].T.tolist()
            if self.day.at == "plan":
                ranges = start_ranges(self.played)
                for column, op in enumerate(self.played.operations):
                    later = ranges[op.id].likely - starts[column] if op.id in ranges else 0
                    starts[column], ends[column] = starts[column] + later, ends[column] + later
            chances = self.played.missed_deadlines.mean(axis=0).tolist()
            every = map(Timing, self.played.operations, starts, ends, chances)
            found = [
                own
                for own, share in zip(every, self.played.goes_ahead.mean(axis=0), strict=True)
                if share > 0.5
            ]
        return sorted(found, key=lambda timing: timing.start)

    @cached_property
    def overtime(self) -> dict[str, tuple[float, float]]:
        """By room: its chance, and its mean minutes."""
        if self.played is not None:
            minutes = self.played.overtime
            return dict(
                zip(
                    self.day.rooms,
                    zip(
                        (minutes > 0).mean(axis=0).tolist(),
                        minutes.mean(axis=0).tolist(),
                        strict=True,
                    ),
                    strict=True,
                )
            )
        over = dict.fromkeys(self.day.rooms, 0)
        for op, _, end, _ in self.timings:
            over[op.room] = max(over[op.room], 0 if op.closes is None else end - op.closes)
        return {room: (float(minutes > 0), minutes) for room, minutes in over.items()}

    @cached_property
    def recovery(self) -> list[Beds]:
        """Every quarter of an hour, from the first end to the last."""
        if not self.timings:
            return []
        first, last = (
            min(own.end for own in self.timings),
            max(own.end + own.op.recovery_stay for own in self.timings),
        )
        times, capacity = (
            np.arange(max(first, 0) // EVERY * EVERY, last, EVERY),
            self.day.hospital.recovery.capacity,
        )
        if self.played is None:
            stays = np.array([(own.end, own.end + own.op.recovery_stay) for own in self.timings])
            taken = ((stays[:, :1] <= times) & (times < stays[:, 1:])).sum(axis=0)[None]
        else:
            taken = self.played.load("recovery", "recovery").at(times)
        full = (taken >= np.maximum(capacity.each(times), 1)).mean(axis=0)
        return list(map(Beds, times.tolist(), taken.mean(axis=0).tolist(), full.tolist()))
