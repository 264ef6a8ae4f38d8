"""Which rules a schedule breaks."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import dataclass

from orlib.errors import listed, plural
from orlib.model.clock import duration, time_of_day
from orlib.model.day import Day, Operation, Starts
from orlib.model.names import filled, the_room
from orlib.scoring.resources import Loads, Resource, Stretch, cases_in, unbroken
from orlib.scoring.rule import Limit
from orlib.scoring.rules import RULES


def limits(day: Day, op: Operation) -> list[tuple[str, Limit]]:
    """Return every limit on a case's times, each with the name of its rule."""
    return [(rule.name, limit) for rule in RULES.values() for limit in rule.limits(op, day)]


def reason_for(limit: Limit) -> str:
    """Return a limit's reason with its time and name filled in, such as `its deadline is 14:00`."""
    return filled(limit.reason, name=limit.resource, time=time_of_day(limit.time))


@dataclass(frozen=True, slots=True)
class Violation:
    """One broken rule, such as a missed time limit or an unbroken period over a capacity."""

    rule: str
    resource: str | None
    cases: tuple[str, ...]
    start: int
    end: int
    minutes: int
    """The size of the breach: minutes past the limit, or minutes times cases too many."""
    text: str
    is_overload: bool = False

    def __str__(self) -> str:
        return self.text


Violations = tuple[Violation, ...]


def violations(day: Day, starts: Starts, loads: Loads, facts: Container[str]) -> Violations:
    """Return the time limits and capacities that a schedule breaks, in order of time.

    The cases in `facts` are taken as given. They use up capacity, but break nothing by themselves.
    """
    broken = list(_missed_limits(day, starts, facts))
    for resource, load in loads.items():
        broken += _over_capacity(resource, load, facts)
    rules = list(RULES)
    return tuple(sorted(broken, key=lambda clash: (clash.start, rules.index(clash.rule))))


def misplaced(day: Day, starts: Starts) -> Iterator[Violation]:
    """Yield a violation for each waiting case that is in a room which may not take it."""
    for op in day.waiting:
        if (start := starts[op.id]) is not None:
            for rule in RULES.values():
                if why := rule.forbids(op, day):
                    text = f"{op.id} should not be in {the_room(op.room)}: {why}."
                    end = start + op.length
                    yield Violation(rule.name, op.room, (op.id,), start, end, op.length, text)


def _missed_limits(day: Day, starts: Starts, facts: Container[str]) -> Iterator[Violation]:
    """Yield a violation for each case and rule, for the limit that the case misses by most."""
    for op in day.operations:
        start = starts[op.id]
        if start is None or op.id in facts:
            continue
        worst: dict[str, tuple[int, Limit]] = {}
        for rule, limit in limits(day, op):
            minutes = limit.missed_by(op, start)
            if minutes and (rule not in worst or minutes > worst[rule][0]):
                worst[rule] = minutes, limit
        for rule, (minutes, limit) in worst.items():
            begins, ends = sorted((start, limit.start(op)))
            text = describe_miss(limit, op.id, start, minutes)
            yield Violation(rule, limit.resource, (op.id,), begins, ends, minutes, text)


def describe_miss(limit: Limit, case: str, start: int, minutes: int) -> str:
    """Return a sentence that says by how many minutes a case misses a limit, and why."""
    by = f"{duration(minutes)} too {'late' if limit.is_latest else 'early'}"
    return f"{case} starts at {time_of_day(start)}, {by}: {reason_for(limit)}."


def _over_capacity(
    resource: Resource, load: list[Stretch], facts: Container[str]
) -> Iterator[Violation]:
    """Yield a violation for each unbroken period in which too many cases hold a resource."""

    def excess(stretch: Stretch) -> float:
        """Return how many cases are too many. Those in `facts` never count as too many."""
        if len(stretch.cases) <= stretch.capacity:
            return 0
        given = sum(case in facts for case in stretch.cases)
        return len(stretch.cases) - max(stretch.capacity, given)

    for run in unbroken(load, lambda stretch: excess(stretch) > 0):
        start, end, cases = run[0].start, run[-1].end, cases_in(run)
        peak = max(run, key=excess)
        need = f"is needed by {listed(cases)} at once"
        if all(len(stretch.cases) < len(cases) for stretch in run):
            need = f"is needed by more than one of {listed(cases)}"
        if unit := RULES[resource.rule].unit:
            need = f"has {plural(int(peak.capacity), unit)} and needs {len(peak.cases)}"
        elif peak.capacity != 1:
            need = f"has room for {peak.capacity:g} and is needed by {len(peak.cases)}"
        text = f"{resource.label} {need} from {time_of_day(start)} to {time_of_day(end)}"
        text += "." if peak.capacity == 1 and not unit else f": {listed(cases)}."
        minutes = round(sum(excess(stretch) * stretch.minutes for stretch in run))
        text = text[0].upper() + text[1:]
        yield Violation(resource.rule, resource.name, cases, start, end, minutes, text, True)


def breach(broken: Violations) -> tuple[int, int]:
    """Return the minutes past medical deadlines, and the minutes by which other rules are broken.

    Fallback schedules are ranked by this pair, lowest first.
    """
    medical = sum(clash.minutes for clash in broken if RULES[clash.rule].is_medical)
    return medical, sum(clash.minutes for clash in broken) - medical
