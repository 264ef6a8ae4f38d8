"""Sentences about a schedule: what to do and why, the emergencies' waits, and running cases."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from orlib.errors import quoted
from orlib.model.case import Case
from orlib.model.clock import duration, time_of_day
from orlib.model.day import Day, Operation
from orlib.model.names import room_name, the_room
from orlib.scoring.rules import RULES
from orlib.scoring.score import TIE, Score
from orlib.scoring.violations import Violation, limits, reason_for

_MOST_EXPLAINED = 600
"""Explaining a break scores the day once more, which is too slow for a day of more cases."""


def instructions(score: Score, with_reasons: bool = True) -> Iterator[str]:
    """Yield a sentence for each waiting case that does not simply go as it was announced."""
    for room, ops in score.day.by_room.items():
        if room not in score.rooms:
            continue
        scheduled = [(op, start) for op in ops if (start := score.starts[op.id]) is not None]
        for op, start in sorted(scheduled, key=lambda pair: pair[1]):
            if op.state == "waiting" and (start != op.announced or start != op.standing):
                others = [pair for pair in scheduled if pair[0] is not op]
                reason = _reason(score, op, start, others) if with_reasons else ""
                yield f"{room_name(room)}: {_action(op, start)}{reason and '; ' + reason}."
        for op in ops:
            if op.state == "waiting" and score.starts[op.id] is None:
                yield f"{room_name(room)}: cancel {op.id}."


def _action(op: Operation, start: int) -> str:
    """Return a phrase such as "start C1 at 10:30, 15 min later"."""
    action = f"start {('emergency ' if op.case.emergency else '')}{op.id} at {time_of_day(start)}"
    if op.announced is None:
        return action
    if start == op.announced:
        return f"{action}, as announced"
    side = "later" if start > op.announced else "earlier"
    return f"{action}, {duration(abs(start - op.announced))} {side}"


def _reason(score: Score, op: Operation, start: int, others: list[tuple[Operation, int]]) -> str:
    """Return why a case cannot start one step closer to its preferred start, or "" if unknown.

    `others` has the room's other cases with their starts. The reason is the first that applies:
    another case, a limit on the case, a shared resource, or the cost to a stakeholder.
    """
    day, step, turnover = score.day, score.day.hospital.day.step, score.day.hospital.day.turnover
    if start == op.preferred:
        return ""
    delayed = start > op.preferred
    before, after = (start - 1) // step * step, (start // step + 1) * step
    closer = max(before, op.preferred) if delayed else min(after, op.preferred)
    if op.standing is not None and min(closer, start) < op.standing < max(closer, start):
        closer = op.standing

    for other, begins in others:
        free = begins + other.length + turnover
        if begins < closer + op.length + turnover and closer < free:
            if begins < start + op.length and start < free:
                return f"it overlaps {other.id}"
            if delayed:
                return f"the room is busy with {other.id} until {_until(free, start)}"
            return f"that makes room for {other.id}"
    for _, limit in limits(day, op):
        if limit.missed_by(op, closer) > limit.missed_by(op, start):
            return reason_for(limit)
    if len(day.operations) > _MOST_EXPLAINED:
        return ""

    moved = Score(day, {**score.starts, op.id: closer}, score.rooms)
    side = "sooner" if delayed else "later"
    for clash in moved.clashes:
        if op.id in clash.cases and clash not in score.clashes:
            return _in_the_way(clash, op, start, side)
    rises = {name: cost - score.costs[name] for name, cost in moved.costs.items()}
    payer = max(rises, key=rises.__getitem__)
    return f"any {side} would cost {payer} more" if moved.total > score.total + TIE else ""


def _until(free: int, start: int) -> str:
    """Return the time `free` in words, or "then" if it equals `start`."""
    return "then" if free == start else time_of_day(free)


def _in_the_way(clash: Violation, op: Operation, start: int, side: str) -> str:
    """Return a phrase about the resource that stops a case from starting sooner or later.

    `clash` is what such a start would cause.
    """
    label = RULES[clash.rule].label_of(clash.resource)
    time, others = time_of_day(clash.start), [case for case in clash.cases if case != op.id]
    if len(others) != 1:
        return f"any {side}, {label} would be over capacity at {time}"
    if side == "sooner" and clash.start < start and clash.end <= start:
        return f"{label} is busy until {_until(clash.end, start)}"
    return f"any {side}, {label} would also be needed by {others[0]} at {time}"


def emergency_waits(score: Score, rooms: Collection[str]) -> Iterator[str]:
    """Yield a sentence on each unfinished emergency in `rooms`: its wait and its deadline."""
    now = score.day.now
    for op, start in score.going_ahead():
        case = op.case
        if not case.emergency or op.state == "done" or op.room not in rooms:
            continue
        verb = "started" if op.started else "starts"
        text = f"{op.id} ({the_room(op.room)}) {verb} at {time_of_day(start)}"
        if case.arrival is not None:
            wait = start - case.arrival
            text += f" after a wait of {duration(wait)}" if wait > 0 else " with no wait"
        if case.has_open_deadline or case.deadline is None:
            rest = open_deadline(case) if case.has_open_deadline else "It has no deadline."
            yield f"{text}. {rest}"
            continue
        margin, due = case.deadline - start, f"deadline of {time_of_day(case.deadline)}"
        text += f". That is {duration(abs(margin))} {'before' if margin >= 0 else 'PAST'} its {due}"
        if now is not None and now < start and case.deadline >= now:
            text += f", which is {duration(case.deadline - now)} away"
        yield f"{text}."


def open_deadline(case: Case) -> str:
    """Return a sentence on why a case's deadline is not known."""
    if case.allowed_wait is None:
        return f"Its class, {quoted(case.urgency or '')}, is NOT KNOWN, so it may be overdue."
    within = duration(case.allowed_wait)
    return f"It is due within {within} of its arrival, which is NOT KNOWN, so it may be overdue."


def likely_end(day: Day, op: Operation) -> str:
    """Return a phrase that gives a running case's likely end, with its 80% range."""
    start, forecast = op.standing or 0, day.forecast(op)
    if not forecast.spread:
        return f"ends at {time_of_day(start + op.length)}"
    early, late = (time_of_day(start + forecast.length(share)) for share in (0.1, 0.9))
    return f"likely ends at {time_of_day(start + op.length)} (80%: {early} to {late})"


def running_cases(day: Day, rooms: Collection[str]) -> list[str]:
    """Return a sentence for each running case in `rooms`, which says when it likely ends."""
    running = (op for op in day.operations if op.state == "running" and op.room in rooms)
    return [f"{op.id} ({the_room(op.room)}) {likely_end(day, op)}." for op in running]
