"""How each room's list will end, and how much more it could take."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from orlib.arrays import Floats
from orlib.model.case import Case
from orlib.model.day import Day
from orlib.model.durations import LengthForecast
from orlib.simulation.played import Played
from orlib.simulation.ranges import Range, booked_until, corrected_ends

BOOKED_IN = 5
"""Free time and new starts are rounded to a multiple of this many minutes."""
_ANY_CASE = Case(id="", expected_duration=1)


@dataclass(frozen=True, eq=False)
class ListEnd:
    """When the last of the cases that are now on a room's list will leave it."""

    day: Day
    room: str
    times: Range
    ends: Floats
    """Many equally likely ends."""
    luck: Floats
    """For each of those ends, a standard normal draw for the length of one more case."""

    @property
    def closes(self) -> int:
        """When the room's last session, or else the room, closes."""
        return self.day.rooms[self.room].close

    @property
    def booked_until(self) -> int:
        return booked_until(self.day, self.room)

    @property
    def over(self) -> float:
        """The chance of ending after closing. A room with no hours has no such chance."""
        is_late = self.ends > self.closes
        return 0.0 if self.day.rooms[self.room].is_closed else float(is_late.mean())

    @property
    def free_minutes(self) -> int:
        """The longest booking that keeps the chance of ending late within the hospital's limit."""
        hospital = self.day.hospital
        usual = hospital.delays.played_turnover
        starts = self.ends + max(hospital.day.turnover, usual.median if usual else 0)
        a_minute = LengthForecast.of(_ANY_CASE, hospital.durations)
        fits = (self.closes - starts) / (a_minute.median * np.exp(a_minute.spread * self.luck))
        minutes = int(np.quantile(fits, hospital.plan.overrun_chance, method="lower"))
        return 0 if self.day.rooms[self.room].is_closed else max(minutes - minutes % BOOKED_IN, 0)


def list_ends(played: Played, seed: int) -> list[ListEnd]:
    """Return the end of each list that still has a running or a waiting case."""
    luck = np.random.default_rng(seed).standard_normal(len(played.totals))
    return [ListEnd(played.day, *found, luck) for found in corrected_ends(played)]
