"""The classes with which a stakeholder is declared: the five shapes that a cost can have."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from orlib.model.caselist import CaseList
from orlib.model.curve import Curve
from orlib.model.day import Day, Operation, Phase
from orlib.model.hospital import Hospital

PERIOD = 15
"""The minutes for which a crowding curve gives the penalty."""


@dataclass(frozen=True, kw_only=True)
class StartCost:
    """A cost on how far a case starts from its planned start, or from its arrival."""

    title: str
    """The curve's title in a plot."""
    harm: str = ""
    """Words for an example that people can vote on. `harms.py` has the fields to fill in."""
    since: Callable[[Operation], int | None]
    """A function that gives the time to measure from, or `None` if a case is not charged."""
    later: Curve
    earlier: Curve | None = None
    """The curve for starting earlier, or `None` if that costs the same as starting later."""
    is_wait: bool = False
    """Whether the start is measured from an arrival, and not from a planned start."""

    @property
    def curves(self) -> tuple[Curve, Curve]:
        """The curve for starting later, and the curve for starting earlier."""
        return self.later, self.later if self.earlier is None else self.earlier

    def minutes_felt(self, shift: int) -> int:
        """Return a shift's minutes late, or its minutes either way if both cost the same."""
        return 0 if self.is_wait else abs(shift) if self.earlier is None else max(shift, 0)

    def penalty(self, shift: float) -> float:
        """Return the penalty for starting `shift` minutes later, or earlier if that is negative."""
        later, earlier = self.curves
        return later(shift) + earlier(-shift)

    def penalties(self, shifts: NDArray[np.int64]) -> NDArray[np.float64]:
        """Return the penalty for each shift in an array."""
        later, earlier = self.curves
        return later.each(shifts) + earlier.each(-shifts)


@dataclass(frozen=True, kw_only=True)
class CrowdingCost:
    """A cost on how many cases hold a resource at once, charged for each `PERIOD` that they do."""

    title: str
    harm: str = ""
    rule: str
    """The name of the rule whose resources are charged."""
    curve: Curve
    counts_from: int | None = None
    """The time of day from which crowding is charged, or `None` for all day."""


@dataclass(frozen=True, kw_only=True)
class OvertimeCost:
    """A cost on how long cases keep a room or a unit at work after it closes."""

    title: str
    harm: str = ""
    closes: Callable[[Operation, Day], int | None]
    """A function that gives the closing time for a case, or `None` if it is not charged.

    Cases are charged together only if they have the same closing time.
    """
    phase: Phase
    """A case is late if it passes this phase after closing time."""
    curve: Curve
    sentence: str
    """The text of a charge, with `{room}`, `{overtime}`, and `{latest}` for the last time."""
    per_room: bool = False
    """Whether each room is charged separately, and not the whole department as one."""
    work: int = 0
    """The minutes of work that each late case brings, such as examining its tissue.

    Overtime then lasts until the latest case's work is done, and at least as long as the work of
    all the late cases together.
    """
    only_busy: bool = False
    """Whether only the cases' minutes after closing count, and not the gaps between them."""


@dataclass(frozen=True, kw_only=True)
class PresenceCost:
    """A cost on how long a resource's staff are present, compared with the work that they have.

    They all come when the first room opens. Each leaves once they are no longer needed.
    """

    title: str
    harm: str = ""
    rule: str
    """The name of the rule whose resources are charged."""
    curve: Curve
    sentence: str
    """The text of a charge, with `{name}` for the resource and `{amount}` for the figure."""
    break_minutes: int = 0
    """The minutes that are taken off the presence of each member of staff."""
    as_per_cent: bool = False
    """Whether the curve is on presence in per cent of the work, and not on idle minutes."""

    def amount(self, presence: Any, work: int) -> Any:
        """Return the figure to look up in the curve, from the minutes of presence and of work.

        For a percentage, one `PERIOD` is added to the work, so the divisor is never 0.
        """
        return 100 * presence / (work + PERIOD) if self.as_per_cent else presence - work


@dataclass(frozen=True, kw_only=True)
class SwapCost:
    """A price on each pair of electives in a room that go against their planned order."""

    title: str
    harm: str = ""
    price: float


Cost = StartCost | CrowdingCost | OvertimeCost | PresenceCost | SwapCost


@dataclass(frozen=True, kw_only=True, eq=False)
class Stakeholder:
    """Someone who minds the schedule, as the scorer, searches, engine and plots all read them."""

    name: str
    """The stakeholder's name, which is also their key under `[priorities]`."""
    equations: str = ""
    """The numbers of their equations in the paper, if that has any."""
    title: str
    """What a meeting calls this concern."""
    figure: str
    """The name of the amount that they feel, summed over a day.

    Each shape of cost has its amount: the minutes late or early, the minutes of overtime, the
    minutes times the patients too many, the minutes idle, or the number of swaps.
    """
    measure: str
    """The figure's name in a word or two, for where the `title` stands beside it."""
    unit: str
    costs: Callable[[Hospital], Iterable[Cost]]
    is_known: Callable[[CaseList, Hospital], bool] = lambda cases, hospital: True
    """Whether a list and its settings say anything about this stakeholder."""
    if_unknown: str = ""
    """A sentence on what is missing if they do not."""
    minds_the_plan: bool = True
    """Whether their costs count in the view of the plan.

    It is false for those who mind only a change to what was promised, since nothing has been
    promised while the plan is being made.
    """


def in_the_list(column: str) -> Callable[[CaseList, Hospital], bool]:
    """Return a test of whether any case has a value in a column, other than "no"."""
    return lambda cases, hospital: bool(cases.in_minutes[column].cast(bool).any())
