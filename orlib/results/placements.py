"""Where an emergency could go."""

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
    """`start`, `cost`, `breach` and `clash` hold if every case takes as long as booked."""

    room: str
    position: int
    """Among the room's waiting cases, from 1."""
    changes: tuple[Change, ...]
    start: int
    cost: float
    """What the others pay, against the day without the emergency."""
    breach: tuple[int, int]
    """Minutes of broken rules that the day would not have without the emergency."""
    clash: str | None
    """A sentence on the worst of those."""
    pinned_later: tuple[str, ...]
    undoes: str | None
    """A case whose turn a person chose, if this place alters that."""
    lateness: float
    """How badly the day's deadlines are missed, on average."""
    waiting_longer: tuple[str, ...]
    """The emergencies, this one included, whose wait grows by more than is allowed."""
    outcome: float
    likely_start: int
    missed_deadline: float
    is_rough: bool
    """Whether it fell behind in the first runs, and was played no further."""

    @property
    def overrules_a_person(self) -> bool:
        return bool(self.pinned_later or self.undoes)

    @property
    def meets_rules(self) -> bool:
        return not (any(self.breach) or self.overrules_a_person)


@dataclass(frozen=True, repr=False)
class Placements(Shown):
    """Every room and position for an emergency, best first, and `schedules` in the same order."""

    day: Day
    case: str
    _places: tuple[Place, ...]
    _reasons: tuple[str, ...]

    @cached_property
    def schedules(self) -> tuple[ScoredSchedule, ...]:
        """The schedule that stands after each place is accepted."""
        return tuple(map(self._schedule, self._places))

    @property
    def best(self) -> ScoredSchedule:
        """The best outcome to expect within the rules, or else what breaks them least."""
        return self._schedule(self._places[0])

    def _schedule(self, place: Place) -> ScoredSchedule:
        return ScheduleAfterChanges.after(self.day, place.changes, [place.room])

    def _wait(self, place: Place) -> int:
        op = self.day.by_id[self.case]
        return place.start - (op.ready if op.case.arrival is None else op.case.arrival)

    def to_frame(self) -> pl.DataFrame:
        """A row per place. `wait` is in minutes, and `cost` is what the others pay.

        Those and `start` hold if every case takes as long as booked. `outcome`, `likely_start` and
        the chance of a `missed_deadline` come from playing the day many times.
        """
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
                "missed_deadline": round(place.missed_deadline, 4),
                "reason": self._reasons[rank - 1],
            }
            for rank, place in enumerate(self._places, 1)
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        best = self.best.to_dict() | {"advice": self.best.advice}
        places = self.to_frame().to_dicts()
        return {**heading_of(self.day), "case": self.case, "places": places, "best": best}
