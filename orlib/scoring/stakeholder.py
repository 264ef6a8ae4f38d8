"""The terms in which a stakeholder is declared: the five shapes that a cost can have."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orlib.model.curve import Curve
from orlib.model.day import Day, Operation, Phase
from orlib.model.hospital import Hospital

PERIOD = 15
"""Minutes. A crowding curve gives the penalty for this long."""


@dataclass(frozen=True, kw_only=True)
class StartCost:
    """A curve on how far one case starts from a time of its own."""

    title: str
    """Of the curve in a plot."""
    since: Callable[[Operation], int | None]
    """The time that the start is measured from; `None` for a case that is not charged."""
    later: Curve
    earlier: Curve | None = None
    """`None` where starting earlier costs the same as later."""
    is_wait: bool = False
    """Whether that time is an arrival, and not a planned start."""

    @property
    def curves(self) -> tuple[Curve, Curve]:
        """For starting later, and for starting earlier."""
        return self.later, self.later if self.earlier is None else self.earlier

    def penalty(self, shift: float) -> float:
        later, earlier = self.curves
        return later(shift) + earlier(-shift)

    def penalties(self, shifts: NDArray[np.int64]) -> NDArray[np.float64]:
        later, earlier = self.curves
        return later.each(shifts) + earlier.each(-shifts)


@dataclass(frozen=True, kw_only=True)
class CrowdingCost:
    """A curve on how many cases hold a resource at once, for each `PERIOD` that they do."""

    title: str
    rule: str
    """Whose resources are meant."""
    curve: Curve
    counts_from: int | None = None


@dataclass(frozen=True, kw_only=True)
class OvertimeCost:
    """A curve on how long cases keep a room or a unit at work after it closes."""

    title: str
    closes: Callable[[Operation, Day], int | None]
    """`None` for a case that brings no such work. Cases charged together have the same time."""
    phase: Phase
    """A case is late if it passes this after closing."""
    curve: Curve
    sentence: str
    """With `{room}`, `{latest}` for the last case's time, and `{overtime}`."""
    per_room: bool = False
    work: int = 0
    """Minutes that each late case then takes: after the latest, and one after another."""
    only_busy: bool = False
    """Counts the cases' own minutes after closing, and not the idle ones between them."""


@dataclass(frozen=True, kw_only=True)
class PresenceCost:
    """A curve on how long a resource's staff stay, against the work that there is for them.

    They come at the first opening. Each leaves once they are needed no more.
    """

    title: str
    rule: str
    curve: Curve
    sentence: str
    """With `{name}` for the resource, and `{amount}`."""
    break_minutes: int = 0
    """For each member of staff."""
    as_per_cent: bool = False
    """Whether the curve reads presence in per cent of the work, or the minutes that it is more."""

    def amount(self, presence: Any, work: int) -> Any:
        return 100 * presence / (work + PERIOD) if self.as_per_cent else presence - work


@dataclass(frozen=True, kw_only=True)
class SwapCost:
    """A price on each pair of electives in a room that go against their planned order."""

    title: str
    price: float


Cost = StartCost | CrowdingCost | OvertimeCost | PresenceCost | SwapCost


@dataclass(frozen=True, kw_only=True, eq=False)
class Stakeholder:
    """Someone who pays. The scorer, the searches, the engine and the plots read them from here."""

    name: str
    """Also their key under `[priorities]`."""
    costs: Callable[[Hospital], Iterable[Cost]]
    minds_the_plan: bool = True
    """False for one who only minds a change to what was promised: a plan has promised nothing."""
