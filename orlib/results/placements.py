"""Where an emergency could go."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from orlib.display.blocks import Block, Heading, Items, Shown, Table, Text
from orlib.model.clock import clock, duration
from orlib.model.day import Day
from orlib.results.scored import ScoredSchedule, heading_of
from orlib.search.placing import Place

_SHOWN = 12
_SAME_COST = 0.005


def _beats(one: Place, other: Place) -> bool:
    """No worse in rules, wait and cost, and better in wait or cost."""
    no_worse = one.start <= other.start and one.cost <= other.cost + _SAME_COST
    better = one.start < other.start or one.cost < other.cost - _SAME_COST
    return _rules(one) <= _rules(other) and no_worse and better


def _rules(place: Place) -> tuple[bool, tuple[int, int]]:
    return bool(place.schedule.own_clashes or place.concessions), place.breach


def ranked(places: Sequence[Place]) -> tuple[Place, ...]:
    """Within the rules first; then those unbeaten in wait and cost together; then by wait."""
    beaten = {id(place) for place in places if any(_beats(other, place) for other in places)}
    return tuple(sorted(places, key=lambda p: (_rules(p), id(p) in beaten, p.start, p.cost)))


@dataclass(frozen=True, repr=False)
class Placements(Shown):
    """Every room and position for an emergency, best first, and `schedules` in the same order."""

    day: Day
    case: str
    _places: tuple[Place, ...]

    @cached_property
    def schedules(self) -> tuple[ScoredSchedule, ...]:
        return tuple(ScoredSchedule.of(place.schedule) for place in self._places)

    @property
    def best(self) -> ScoredSchedule:
        """The soonest place within the rules, or else the one that breaks them least."""
        return self.schedules[0]

    def _wait(self, place: Place) -> int:
        op = place.schedule.day.by_id[self.case]
        return place.start - (op.ready if op.case.arrival is None else op.case.arrival)

    def _reason(self, place: Place) -> str:
        if broken := [*place.concessions, *map(str, place.schedule.own_clashes)]:
            return f"BREAKS A RULE. {broken[0]}"
        sound = [other for other in self._places if not _rules(other)[0]]
        if better := next((other for other in sound if _beats(other, place)), None):
            how = "sooner" if better.start < place.start else "cheaper"
            return f"Room {better.room} at {clock(better.start)} is {how}, and no worse otherwise."
        saves, later = sound[0].cost - place.cost, place.start - sound[0].start
        is_cheapest = place.cost <= min(other.cost for other in sound) + _SAME_COST
        if not later:
            return "The soonest, and the cheapest." if is_cheapest else "The soonest."
        text = f"Saves the others {saves:.2f} for {duration(later)} more of waiting."
        return f"The cheapest. {text}" if is_cheapest else text

    def to_frame(self) -> pl.DataFrame:
        """A row per place. `wait` is in minutes, and `cost` is what the others pay."""
        return pl.DataFrame(
            {
                "rank": rank,
                "room": place.room,
                "position": place.position,
                "start": clock(place.start),
                "wait": self._wait(place),
                "cost": round(place.cost, 6),
                "meets_rules": not _rules(place)[0],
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
        rows: list[list[str | Text]] = [
            [
                *(str(row[key]) for key in ("rank", "room", "position", "start")),
                f"{row['wait']} min",
                f"{round(row['cost'], 2) + 0.0:+.2f}",
                Text(row["reason"], "plain" if row["meets_rules"] else "warning"),
            ]
            for row in self.to_frame().head(_SHOWN).iter_rows(named=True)
        ]
        header = ["rank", "room", "position", "start", "wait", "others pay", "why"]
        more = len(self._places) - len(rows)
        is_limited = any(room.specialties is not None for room in self.day.rooms.values())
        unknown = Text(f"{self.case} has no specialty, so every room was tried.", "warning")
        none_fits = Text("FALLBACK: no place meets every rule.", "warning")
        return [
            Heading(f"{self.day.title}: where {self.case} could go"),
            *[none_fits] * _rules(self._places[0])[0],
            Table(header, rows, labels=len(header)),
            *[Text(f"And {more:,} more places, in the frame and the JSON.", "quiet")] * bool(more),
            Items("For the first", self.best.advice),
            *[unknown] * (is_limited and not self.best.day.by_id[self.case].case.specialty),
        ]
