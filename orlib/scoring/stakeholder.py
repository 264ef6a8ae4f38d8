"""The classes with which a stakeholder is declared: the five shapes that a cost can have."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from orlib.arrays import Floats, Ints
from orlib.model.caselist import CaseList
from orlib.model.curve import Curve
from orlib.model.day import Day, Operation, Phase
from orlib.model.hospital import Hospital

PERIOD = 15
"""The minutes for which a crowding curve gives the penalty."""


@dataclass(frozen=True, kw_only=True)
class _Worded:
    """The words that every cost has."""

    title: str
    """The curve's title in a plot."""
    harm: str = ""
    """Words for an example that people can vote on. `harms.py` has the fields to fill in."""


@dataclass(frozen=True, kw_only=True)
class StartCost(_Worded):
    """A cost on how far a case starts from its planned start, or from its arrival."""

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

    def penalties(self, shifts: Ints) -> Floats:
        """Return the penalty for each shift in an array."""
        later, earlier = self.curves
        return later.each(shifts) + earlier.each(-shifts)


@dataclass(frozen=True, kw_only=True)
class CrowdingCost(_Worded):
    """A cost on how many cases hold a resource at once, charged for each `PERIOD` that they do."""

    rule: str
    """The name of the rule whose resources are charged."""
    curve: Curve
    counts_from: int | None = None
    """The time of day from which crowding is charged, or `None` for all day."""

    def penalty(self, crowds: Iterable[tuple[int, int]]) -> float:
        """Return the penalty for some crowds, each a number of cases and its minutes."""
        return sum(self.curve(count) * minutes for count, minutes in crowds) / PERIOD


@dataclass(frozen=True, kw_only=True)
class OvertimeCost(_Worded):
    """A cost on how long cases keep a room or a unit at work after it closes."""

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
class PresenceCost(_Worded):
    """A cost on how long a resource's staff are present, compared with the work that they have.

    They all come when the first room opens. Each leaves once they are no longer needed.
    """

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
class SwapCost(_Worded):
    """A price on each pair of electives in a room that go against their planned order."""

    price: float


Lack = Callable[[CaseList, Hospital], str]
"""A function that gives a sentence on what a list and its settings lack, or an empty one."""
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
    unit: str = "minutes"
    costs: Callable[[Hospital], Iterable[Cost]]
    lack: Lack = lambda cases, hospital: ""
    """What is missing, if a list and its settings say nothing about this stakeholder."""


def without(column: str, sentence: str) -> Lack:
    """Return the lack of a list in which no case has a value in a column, other than "no"."""
    return lambda cases, hospital: "" if cases.in_minutes[column].cast(bool).any() else sentence


def without_beds(unit: str) -> Lack:
    """Return the lack of a unit that has no beds or nurses in the settings, and no listed stays."""

    def lack(cases: CaseList, hospital: Hospital) -> str:
        settings, stays = getattr(hospital, unit), cases.in_minutes[f"{unit}_stay"].count()
        is_known = stays or (settings.beds, settings.nurses) != (None, None)
        return "" if is_known else "No beds are set, and the list has no stays there."

    return lack
