"""The result of `orlib.place`."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from orlib.model.change import Change
from orlib.model.clock import clock
from orlib.model.day import Day
from orlib.results.scored import ScheduleAfterChanges, ScoredSchedule, heading_of
from orlib.results.shown import Shown


@dataclass(frozen=True, kw_only=True)
class Place:
    """One room and position for an emergency, and what would come of it.

    `start`, `cost`, `breach` and `clash` assume that every case takes as long as booked. The other
    figures come from simulating the day many times. Times are minutes from midnight.
    """

    room: str
    position: int
    """The position among the room's waiting cases, counted from 1."""
    changes: tuple[Change, ...]
    start: int
    cost: float
    """What the other cases and units pay, compared with the day without the emergency."""
    breach: tuple[int, int]
    """The minutes that the emergency adds past medical deadlines, and past other limits."""
    clash: str | None
    """A sentence on the worst rule that it breaks, if any."""
    pinned_later: tuple[str, ...]
    """The pinned cases that would start later."""
    undoes: str | None
    """A case whose turn a person chose, if this place alters that."""
    lateness: float
    """How badly the day's deadlines are missed on average. See `Safeguards.lateness`."""
    waiting_longer: tuple[str, ...]
    """The emergencies, this one included, whose wait grows by more than is allowed."""
    outcome: float
    likely_start: int
    missed_deadline: float
    """The chance that the emergency misses its deadline."""
    is_rough: bool
    """Whether it fell behind in the first runs, so that its figures come from those alone."""

    @property
    def overrules_a_person(self) -> bool:
        """Whether it delays a pinned case, or alters a turn that a person chose."""
        return bool(self.pinned_later or self.undoes)

    @property
    def meets_rules(self) -> bool:
        """Whether it adds no broken rule and overrules nobody."""
        return not (any(self.breach) or self.overrules_a_person)


@dataclass(frozen=True, repr=False)
class Placements(Shown):
    """The rooms and positions that an emergency could take, best first."""

    day: Day
    case: str
    _places: tuple[Place, ...]
    _reasons: tuple[str, ...]

    @cached_property
    def schedules(self) -> tuple[ScoredSchedule, ...]:
        """For each place in order, the schedule that would stand if it were accepted."""
        return tuple(map(self._schedule, self._places))

    @property
    def best(self) -> ScoredSchedule:
        """The schedule for the first place, which is the one that orlib recommends."""
        return self._schedule(self._places[0])

    def _schedule(self, place: Place) -> ScoredSchedule:
        """Return the scored schedule that results from putting the emergency in a place."""
        return ScheduleAfterChanges.after(self.day, place.changes, [place.room])

    def _wait(self, place: Place) -> int:
        """Return the minutes to a place's start from the arrival, or else from the ready time."""
        op = self.day.by_id[self.case]
        return place.start - (op.ready if op.case.arrival is None else op.case.arrival)

    def to_frame(self) -> pl.DataFrame:
        """Return a row per place. `wait` is in minutes, and `cost` is what the others pay.

        Those two and `start` assume that every case takes as long as booked. `outcome`,
        `likely_start` and the chance of a `missed_deadline` come from simulating the day.
        """
        is_open = self.day.by_id[self.case].case.has_open_deadline
        return pl.DataFrame(
            {
                "rank": rank,
                "room": place.room,
                "position": place.position,
                "start": clock(place.start),
                "wait": self._wait(place),
                "cost": round(place.cost, 6),
                "meets_rules": place.meets_rules,
                "outcome": round(place.outcome, 4),
                "likely_start": clock(place.likely_start),
                "missed_deadline": None if is_open else round(place.missed_deadline, 4),
                "reason": self._reasons[rank - 1],
            }
            for rank, place in enumerate(self._places, 1)
        )

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        best = self.best.to_dict() | {"advice": self.best.advice}
        places = self.to_frame().to_dicts()
        return {**heading_of(self.day), "case": self.case, "places": places, "best": best}
