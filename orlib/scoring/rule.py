"""The terms in which a rule is declared: limits on a case's times, and resources that it holds."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from orlib.model.curve import Roster
from orlib.model.day import Day, Operation, Phase
from orlib.model.hospital import Hospital
from orlib.model.names import filled

Span = tuple[int, int]
"""From and to, in minutes after the case's start."""

_ONE = Roster.constant(1)


class Limit(NamedTuple):
    """The first or the last time at which a case may pass a phase."""

    time: int
    is_latest: bool
    reason: str
    """Completes "starts 10 minutes too late: ...", with `{time}` and `{name}` for `resource`."""
    resource: str | None = None
    phase: Phase = Phase.START

    def start(self, op: Operation) -> int:
        """The start that just meets the limit."""
        return self.time - op.phases[self.phase] if self.phase else self.time

    def missed_by(self, op: Operation, start: int) -> int:
        late = start - self.start(op)
        return max(0, late if self.is_latest else -late)


class Hold(NamedTuple):
    """A resource that a case holds from one phase to another.

    On a played day a case does not start, begin its reversal or leave its room until the
    resources that it holds from then on are free. One from `INDUCED` is waited for at the start.
    """

    resource: str
    begins: Phase
    ends: Phase
    before: int = 0
    """Minutes ahead of `begins`."""
    after: int = 0
    """Minutes on top of `ends`."""
    share_after: float = 0
    """In place of `after`, this share of the case's length where that is more."""
    undivided: bool = False
    """On a played day it also waits until no reversal still needs the resource."""

    def span(self, phases: tuple[int, ...], length: int) -> Span:
        after = max(self.after, math.ceil(self.share_after * length))
        return phases[self.begins] - self.before, phases[self.ends] + after


@dataclass(frozen=True, kw_only=True, eq=False)
class Rule:
    """One rule. The scorer, the searches and the engine all read it from here."""

    name: str
    rank: int = 100
    """Results list the rules in this order."""
    limits: Callable[[Operation, Day], Iterable[Limit]] = lambda op, day: ()
    holds: Callable[[Operation, Hospital], Iterable[Hold]] = lambda op, hospital: ()
    capacity: Callable[[str, Day], Roster] = lambda name, day: _ONE
    """Of the resource with this name."""
    label: str = "{}"
    """For a sentence, with `{}` for the name of a resource, or `{:room}` if it is a room."""
    unit: str | None = None
    """What its capacity counts, where that is not room for patients."""
    forbids: Callable[[Operation, Day], str | None] = lambda op, day: None
    """Why a waiting case may not be in its room at all. No choice of starts can mend that."""
    applies: Callable[[Hospital], bool] = lambda hospital: True
    """Where it does not, results leave the rule out."""
    is_medical: bool = False
    """A fallback breaks it last of all, and a played day counts it as a missed deadline."""
    cancels: bool = False
    """On a played day, an elective that can no longer meet its limits is cancelled."""
    is_queue: bool = False
    """Met by taking each room's cases in turn, which the searches and the engine do anyway."""
    chart: str | None = None
    """The title under which the plot of loads shows it, with `{}` as in `label`."""
    is_person: bool = False
    """That plot has a row of tasks for each, in place of a load against a capacity."""

    def label_of(self, resource: str | None) -> str:
        return filled(self.label, resource)
