"""Advice as separate changes, each of which can be taken or refused by itself."""

from __future__ import annotations

from collections.abc import Sequence

from orlib.advice.advise import Advice
from orlib.errors import InputError, quoted, suggest
from orlib.model.change import Change
from orlib.model.day import Day, Refusal
from orlib.model.queues import Queues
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


def by_itself(advice: Advice, step: Step) -> list[Change]:
    """Return the changes that take one step of the advice without the other steps.

    They give the step's case the turn that it would have under all of the advice. The change to
    that case comes first.
    """
    day, first = advice.day, step[0]
    if first.start is None or day.now is None or len(advice.evidence.steps) == 1:
        return list(step)
    op, queues = day.by_id[first.case], Queues(day)
    advised = [other.id for other in Queues(day, advice.changes).by_room[first.room]]
    ahead = advised[: advised.index(op.id)]
    others = enumerate(queues.others(first.room, op), 1)
    position = max((turn for turn, other in others if other.id in ahead), default=0)
    changes = queues.put(op, first.room, position, first.start) or {}
    if op.id not in changes:
        return list(step)
    return sorted(changes.values(), key=lambda change: change.case != op.id)


def refusal_of(day: Day, changes: Sequence[Change]) -> Refusal:
    """Return the refusal that rules out some changes. The first change is to the refused case."""
    first = changes[0]
    op = day.by_id[first.case]
    if first.start is None or first.room != op.room:
        return Refusal(op.id, None if first.start is None else first.room)

    def cases_ahead(made: Sequence[Change]) -> set[str]:
        queue = [other.id for other in Queues(day, made).by_room[op.room]]
        return set(queue[: queue.index(op.id)])

    before, after = cases_ahead(()), cases_ahead(changes)
    return Refusal(op.id, op.room, tuple(sorted(before ^ after)))
