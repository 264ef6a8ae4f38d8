"""Leaving out the finished cases that can make no difference to the rest of a day."""

from __future__ import annotations

from dataclasses import replace

from orlib.model.day import Day, Operation
from orlib.scoring.rules import RULES
from orlib.scoring.stakeholder import OvertimeCost, PresenceCost
from orlib.scoring.stakeholders import costs_of


def without_the_past(day: Day) -> Day:
    """Return a view that is quicker to play, because it lacks cases that are over and done with.

    Every start is the same in it, and every schedule's outcome is lower by the same amount.
    """
    hospital, delays = day.hospital, day.hospital.delays
    holds = (h for op in day.waiting for rule in RULES.values() for h in rule.holds(op, hospital))
    long_ago = (day.now or 0) - max((hold.before for hold in holds), default=0)
    longest_turnover = delays.played_turnover.minutes[-1] if delays.played_turnover else 0
    staffed = {cost.rule for _, cost in costs_of(day, PresenceCost)}
    overtimes = [cost for _, cost in costs_of(day, OvertimeCost)]
    first_planned = min((op.case.planned for op in day.waiting if op.case.planned), default=None)
    started = sorted((op for op in day.operations if op.started), key=lambda op: op.standing or 0)
    last_in_room = {op.room: op for op in started}

    def still_matters(op: Operation) -> bool:
        if op.state != "done" or op is last_in_room[op.room]:
            return True
        start, phases = op.standing or 0, op.phases
        turnover = longest_turnover * delays.turnover_factor(op.room)
        closings = ((cost.closes(op, day), start + phases[cost.phase]) for cost in overtimes)
        return (
            start + phases[-1] + turnover > long_ago
            or (first_planned is not None and (op.case.planned or 0) > first_planned)  # A swap.
            or any(closes is not None and passed > closes for closes, passed in closings)
            or any(
                name in staffed or start + hold.span(phases, op.length)[1] > long_ago
                for name, rule in RULES.items()
                for hold in rule.holds(op, hospital)
            )
        )

    return replace(day, operations=tuple(filter(still_matters, day.operations)))
