"""What a played day comes to: its total, and what the total has no price for."""

from __future__ import annotations

from dataclasses import dataclass

from orlib.model.day import Day
from orlib.scoring.charges import charges
from orlib.scoring.rules import RULES
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import OvertimeCost
from orlib.scoring.stakeholders import costs_of


def room_overtime(day: Day) -> OvertimeCost:
    """The cost that says what a room's overtime is: the first that goes by room."""
    return next(cost for _, cost in costs_of(day, OvertimeCost) if cost.per_room)


def price_of_telling(day: Day, new_times: int, electives_moved: int) -> float:
    prices = day.hospital.outcome
    return prices.new_time * new_times + (prices.room_change or 0) * electives_moved


@dataclass(frozen=True)
class Outcome:
    """The figures of a day that went as `score` says. Lengths are minutes."""

    score: Score
    new_times: int = 0
    electives_moved: int = 0

    @property
    def waits(self) -> list[int]:
        """Of each emergency that has an arrival."""
        cases = ((op.case, start) for op, start in self.score.held() if op.case.emergency)
        return [start - case.arrival for case, start in cases if case.arrival is not None]

    @property
    def missed_deadlines(self) -> int:
        return sum(RULES[clash.rule].is_medical for clash in self.score.clashes)

    @property
    def overtime(self) -> int:
        day = self.score.day
        rooms = charges("", room_overtime(day), day, self.score.starts, {})
        return round(sum(room.amount for room in rooms))

    @property
    def held(self) -> int:
        """How long patients waited in rooms, for an anaesthetist or a bed."""
        return sum(op.minutes_in_room - op.length for op, _ in self.score.held())

    @property
    def value(self) -> float:
        prices = self.score.day.hospital.outcome
        return (
            self.score.total
            + prices.emergency_hour * sum(self.waits) / 60
            + prices.missed_deadline * self.missed_deadlines
            + price_of_telling(self.score.day, self.new_times, self.electives_moved)
        )
