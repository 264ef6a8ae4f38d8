"""How long cases and turnovers take: the tables on that, and the forecast of a case's length."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from statistics import NormalDist
from typing import Any, Literal

from pydantic import Field

from orlib.model.case import Case
from orlib.model.curve import Percentiles
from orlib.model.names import folded
from orlib.model.settings import (
    Amount,
    Bias,
    Delay,
    Length,
    Minutes,
    Name,
    SettingsTable,
    Share,
    Spread,
)

Source = Literal["list", "room", "queue"]
"""Where a case comes to a room from: that room's list, another room, or a queue for a room."""


class Lengths(SettingsTable):
    """The lengths of one procedure or specialty. A key that is left out is as for all cases."""

    bias: Bias | None = None
    spread: Spread | None = None
    minutes: Length | None = None


class Durations(SettingsTable):
    """The `[durations]` table: how real lengths differ from booked ones."""

    bias: Bias = 1.0
    spread: Spread = 0.35
    minutes: Length | None = None
    """The expected length of a case for which the list has none."""
    specialties: dict[Name, Lengths] = Field(default_factory=dict)
    procedures: dict[Name, Lengths] = Field(default_factory=dict)

    def setting(self, key: str, procedure: str | None, specialty: str | None) -> Any:
        """Return `bias`, `spread` or `minutes` for a procedure, else its specialty, else all."""
        procedures, specialties = self._by_folded_name
        for_procedure = procedures.get(folded(procedure or ""))
        for_specialty = specialties.get(folded(specialty or ""))
        for table in (for_procedure, for_specialty, self):
            if (value := getattr(table, key, None)) is not None:
                return value
        return None

    @cached_property
    def _by_folded_name(self) -> list[dict[str, Lengths]]:
        """The procedures' and then the specialties' lengths, keyed to ignore capitals."""
        tables = (self.procedures, self.specialties)
        return [{folded(name): lengths for name, lengths in table.items()} for table in tables]


class Delays(SettingsTable):
    """The `[delays]` table: how late first cases start and how long turnovers really take."""

    first_case: Delay | None = None
    turnover: Delay | None = None
    """The turnover on a played day, where it takes the place of `[day] turnover`."""
    turnover_share: Share = 1
    """The share of `turnover` that is played, since real days catch up in other ways too."""
    moved_turnover: Delay | None = None
    """The turnover before a case that comes from another room, where that is longer."""
    queue_turnover: Delay | None = None
    """The turnover before a case that had no room. It is `moved_turnover` unless it is set."""
    turnover_factors: dict[Name, Amount] = Field(default_factory=dict)
    """By room, the factor by which the turnover after a case of its list is multiplied."""
    starts_earlier: Minutes | None = None
    """This and the next three keys each widen one side of a forecast's 80% ranges."""
    starts_later: Minutes | None = None
    ends_earlier: Minutes | None = None
    ends_later: Minutes | None = None

    @property
    def played_turnover(self) -> Percentiles | None:
        """The turnover on a played day, which is `turnover` shortened to `turnover_share`."""
        if self.turnover is None or self.turnover_share == 1:
            return self.turnover
        return _shortened(self.turnover, self.turnover_share)

    def turnover_before(self, source: Source) -> Percentiles | None:
        """Return the turnover before a case from a source, or `None` if it is the usual one."""
        if source == "queue":
            return self.queue_turnover or self.moved_turnover
        return self.moved_turnover if source == "room" else None

    def turnover_factor(self, room: str | None) -> float:
        """Return a room's factor for its turnovers, which is 1 by default and at most 10."""
        return min(self._factors_by_folded_name.get(folded(room or ""), 1.0), 10)

    @cached_property
    def _factors_by_folded_name(self) -> dict[str, float]:
        """The turnover factors, keyed to ignore capitals and extra spaces."""
        return {folded(name): factor for name, factor in self.turnover_factors.items()}


@lru_cache(maxsize=16)
def _shortened(delay: Percentiles, share: float) -> Percentiles:
    """Return a share of a delay, in whole minutes."""
    return Percentiles(delay.per_cents, tuple(float(round(share * m)) for m in delay.minutes))


@dataclass(frozen=True)
class LengthForecast:
    """The distribution of a case's length: `certain` minutes plus a log-normal part.

    The log-normal part has a `median` in minutes, and `spread` is the standard deviation of its
    logarithm. That part is known to be longer than `elapsed` minutes.
    """

    median: float
    spread: float
    elapsed: int = 0
    certain: int = 0

    @classmethod
    def of(cls, case: Case, durations: Durations, elapsed: int = 0) -> LengthForecast:
        """Return the forecast for a case that has been running for `elapsed` minutes."""
        bias = durations.setting("bias", case.procedure, case.specialty)
        spread = durations.setting("spread", case.procedure, case.specialty)
        spread = spread if case.duration_spread is None else case.duration_spread
        return cls(case.likely_duration or case.expected_duration * bias, spread, elapsed)

    @property
    def share_left(self) -> float:
        """The share of similar cases that last longer than this one has lasted so far."""
        if self.elapsed <= 0 or not self.spread:
            return 1.0
        deviations = math.log(self.elapsed / self.median) / self.spread
        return math.erfc(deviations / math.sqrt(2)) / 2  # erfc stays exact far into the tail.

    def length(self, share: float = 0.5) -> int:
        """Return the whole minutes within which the case is over with probability `share`."""
        length = self.median
        share_longer = self.share_left * (1 - share)
        if share_longer > 1e-300:  # The inverse of the normal distribution is not defined at 0.
            length *= math.exp(-self.spread * NormalDist().inv_cdf(share_longer))
        return self.certain + max(math.floor(length + 0.5), self.elapsed + 1)
