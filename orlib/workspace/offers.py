"""Advice as separate changes, each of which can be taken or refused by itself."""

from __future__ import annotations

from orlib.advice.advise import Advice
from orlib.errors import InputError, quoted, suggest
from orlib.model.change import Change
from orlib.model.day import Day, Refusal
from orlib.model.schedule import Schedule
from orlib.simulation.effects import Comparison
from orlib.simulation.evidence import Step
from orlib.workspace.record import Kind, Offer


def offers_of(advice: Advice) -> dict[str, Offer]:
    """Return the advised changes by case, with the times that hold if all of them are made."""
    steps = advice.evidence.steps
    return {step[0].case: offer(advice.day, step[0], advice.evidence.whole) for step in steps}


def offer(day: Day, change: Change, played: Comparison) -> Offer:
    """Return the record of one advised change, with the likely starts that `played` gives."""
    op = day.by_id[change.case]
    before, after = (runs.likely_start(op.id) for runs in (played.before, played.after))
    kind: Kind = "sooner" if before is None or (after is not None and after < before) else "later"
    if change.start is None:
        kind = "cancel"
    elif change.room != op.room or not op.is_placed:
        kind = "move"
    from_room = op.room if op.is_placed else None
    return Offer(day.date, day.now, op.id, kind, from_room, change.room, before, after)


def step_about(advice: Advice, case: str) -> Step:
    """Return the advised step for a case, or raise `InputError` if there is none."""
    steps = {step[0].case: step for step in advice.evidence.steps}
    if str(case) not in steps:
        remedy = suggest(str(case), steps) if steps else "The advice is to change nothing."
        raise InputError.of(f"No change is advised for {quoted(str(case))} now", remedy)
    return steps[str(case)]


def refusal_of(schedule: Schedule, case: str) -> Refusal:
    """Return the refusal that rules out what a schedule does to one of the cases that it names."""
    passes = schedule.passed(schedule.day.by_id[case])
    return Refusal(case, schedule.named.get(case, schedule.day.by_id[case].room), tuple(passes))
