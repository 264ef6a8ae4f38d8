"""The classes with which a rule is declared: limits on a case's times, and holds on resources."""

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
"""A start and an end, in minutes after the start of a case."""

_ONE_AT_A_TIME = Roster.constant(1)


class Limit(NamedTuple):
    """The earliest or the latest time at which a case may pass a phase."""

    time: int
    is_latest: bool
    reason: str
    """The words after "starts 10 minutes too late:". `{time}` and `{name}` are filled in.

    `{name}` is the name of `resource`.
    """
    resource: str | None = None
    phase: Phase = Phase.START

    def start(self, op: Operation) -> int:
        """Return the start at which a case just meets the limit."""
        return self.time - op.phases[self.phase] if self.phase else self.time

    def missed_by(self, op: Operation, start: int) -> int:
        """Return the minutes by which a case misses the limit if it starts at `start`, or 0."""
        late = start - self.start(op)
        return max(0, late if self.is_latest else -late)


class Hold(NamedTuple):
    """A resource that a case holds from one phase to another.

    On a played day, a case does not start, begin its reversal or leave its room until the resources
    that it holds from then on are free. If a hold begins at `INDUCED`, the case waits for that
    resource before it starts.
    """

    resource: str
    begins: Phase
    ends: Phase
    before: int = 0
    """The minutes before the phase `begins` at which the hold begins."""
    after: int = 0
    """The minutes for which the hold goes on after the phase `ends`."""
    share_after: float = 0
    """A share of the case's length, which replaces `after` if it is longer."""
    undivided: bool = False
    """Whether, on a played day, the case also waits until no reversal needs the resource."""

    or_throughout: bool = False
    """Whether a case that is too short to have a minute between the phases holds it until awake.

    That is for scoring. On a played day nobody knows beforehand that a case will be so short.
    """

    def span(self, phases: tuple[int, ...], length: int) -> Span:
        """Return when the hold begins and ends, for a case with these phases and this length."""
        after = max(self.after, math.ceil(self.share_after * length))
        begins, ends = phases[self.begins] - self.before, phases[self.ends] + after
        return (0, phases[Phase.AWAKE]) if self.or_throughout and ends <= begins else (begins, ends)


@dataclass(frozen=True, kw_only=True, eq=False)
class Rule:
    """One rule, as the scorer, the searches and the simulation engine all read it."""

    name: str
    rank: int = 100
    """The rule's position where results list the rules. The lowest comes first."""
    equations: str = ""
    """The numbers of its equations in the paper, if that has any."""
    limits: Callable[[Operation, Day], Iterable[Limit]] = lambda op, day: ()
    """A function that gives the limits on a case's times."""
    holds: Callable[[Operation, Hospital], Iterable[Hold]] = lambda op, hospital: ()
    """A function that gives the resources that a case holds."""
    capacity: Callable[[str, Day], Roster] = lambda name, day: _ONE_AT_A_TIME
    """A function that gives how many cases can hold the resource with a name at once."""
    label: str = "{}"
    """How a sentence names a resource, with `{}` for its name, or `{:room}` if it is a room."""
    unit: str | None = None
    """The noun for what the capacity counts, such as "team". By default it counts patients."""
    forbids: Callable[[Operation, Day], str | None] = lambda op, day: None
    """A function that gives the reason why a waiting case may not be in its room, if any.

    No choice of starts can mend that.
    """
    applies: Callable[[Hospital], bool] = lambda hospital: True
    """A function that says whether results list the rule even when it is not broken."""
    is_medical: bool = False
    """Whether breaking the rule counts as a missed deadline. A fallback breaks it last of all."""
    cancels: bool = False
    """Whether a played day cancels an elective that can no longer meet the rule's limits."""
    is_queue: bool = False
    """Whether taking each room's cases in turn meets the rule, as searches and engine do."""
    chart: str | None = None
    """The rule's title in the plot of loads, with `{}` as in `label`. `None` leaves it out."""
    is_person: bool = False
    """Whether that plot shows a row of tasks for each resource, and not a load and a capacity."""

    def label_of(self, resource: str | None) -> str:
        """Return the words by which a sentence names one of the rule's resources."""
        return filled(self.label, resource)
