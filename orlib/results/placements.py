"""Where an emergency could go."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from orlib.display.blocks import Block, Heading, Items, Shown, Table, Text
from orlib.errors import listed
from orlib.model.change import Change
from orlib.model.clock import clock
from orlib.model.day import Day
from orlib.results.foreseen import Foreseen
from orlib.results.scored import ScoredSchedule, heading_of
from orlib.scoring.violations import Violation

_SHOWN = 12
_SAME_COST = 0.005


@dataclass(frozen=True, kw_only=True)
class Place:
    """`clashes`, `start`, `cost` and `breach` are of the day played as if every case takes as long
    as booked.
    """

    room: str
    position: int
    """Among the room's waiting cases, from 1."""
    changes: tuple[Change, ...]
    clashes: tuple[Violation, ...]
    start: int
    cost: float
    """What the others pay, against the day without the emergency."""
    breach: tuple[int, int]
    """Minutes of broken rules that the day would not have without the emergency."""
    outcome: float
    likely_start: int
    missed_deadline: float

    @property
    def meets_rules(self) -> bool:
        return not any(self.breach)


def ranked(places: Sequence[Place]) -> tuple[Place, ...]:
    """Within the rules first; then by the outcome to expect; then by wait."""
    return tuple(sorted(places, key=lambda p: (p.breach, round(p.outcome, 6), p.start, p.cost)))


@dataclass(frozen=True, repr=False)
class Placements(Shown):
    """Every room and position for an emergency, best first, and `schedules` in the same order."""

    day: Day
    case: str
    _places: tuple[Place, ...]

    @cached_property
    def schedules(self) -> tuple[ScoredSchedule, ...]:
        return tuple(map(self._schedule, self._places))

    @property
    def best(self) -> ScoredSchedule:
        """The best outcome to expect within the rules, or else what breaks them least."""
        return self._schedule(self._places[0])

    def _schedule(self, place: Place) -> ScoredSchedule:
        return Foreseen.after(self.day, place.changes, [place.room])

    def _wait(self, place: Place) -> int:
        op = self.day.by_id[self.case]
        return place.start - (op.ready if op.case.arrival is None else op.case.arrival)

    def _reason(self, place: Place) -> str:
        best = self._places[0]
        if not place.meets_rules:
            clashes = sorted(place.clashes, key=lambda clash: self.case not in clash.cases)
            return f"BREAKS A RULE. {clashes[0]}"
        sound = [other for other in self._places if other.meets_rules]
        merits = {
            "the best outcome to expect": place.outcome <= best.outcome + _SAME_COST,
            "the soonest": place.start <= min(other.start for other in sound),
            "the cheapest for the others": place.cost <= min(o.cost for o in sound) + _SAME_COST,
        }
        if own := [merit for merit, holds in merits.items() if holds]:
            return f"{listed(own).capitalize()}."
        return f"Expect an outcome {place.outcome - best.outcome:.2f} worse than the first."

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
                "reason": self._reason(place),
            }
            for rank, place in enumerate(self._places, 1)
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        best = self.best.to_dict() | {"advice": self.best.advice}
        places = self.to_frame().to_dicts()
        return {**heading_of(self.day), "case": self.case, "places": places, "best": best}

    def _blocks(self) -> list[Block]:
        has_deadline = self.day.by_id[self.case].case.deadline is not None
        rows: list[list[str | Text]] = [
            [
                *(str(row[key]) for key in ("rank", "room", "position", "start")),
                f"{row['wait']} min",
                f"{round(row['cost'], 2) + 0.0:+.2f}",
                f"{row['outcome']:.2f}",
                *([f"{row['missed_deadline']:.0%}"] if has_deadline else []),
                Text(row["reason"], "plain" if row["meets_rules"] else "warning"),
            ]
            for row in self.to_frame().head(_SHOWN).iter_rows(named=True)
        ]
        header = ["rank", "room", "position", "start", "wait", "others pay", "outcome"]
        header += ["too late", "why"] if has_deadline else ["why"]
        more = len(self._places) - len(rows)
        is_limited = any(room.specialties is not None for room in self.day.rooms.values())
        unknown = Text(f"{self.case} has no specialty, so every room was tried.", "warning")
        none_fits = Text("FALLBACK: no place meets every rule.", "warning")
        return [
            Heading(f"{self.day.title}: where {self.case} could go"),
            *([] if self._places[0].meets_rules else [none_fits]),
            Table(header, rows, labels=len(header)),
            *[Text(f"And {more:,} more places, in the frame and the JSON.", "quiet")] * bool(more),
            Items("For the first", self.best.advice),
            *[unknown] * (is_limited and not self.day.by_id[self.case].case.specialty),
        ]
