"""Advice in words: the calls to make, each with its reason, its gains and its harms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from orlib.errors import listed, plural
from orlib.model.change import Change
from orlib.model.clock import clock
from orlib.model.day import Day, Operation
from orlib.model.names import room_name, the_room
from orlib.model.queues import Queues
from orlib.present.blocks import Block, Heading, Items, Text
from orlib.present.effects import capitalised, chance, figures_table, in_short, sentences, warnings
from orlib.results.advised import Advice
from orlib.simulation.effects import Comparison
from orlib.simulation.evidence import Step

_MOST_GAINS = 3


def call(day: Day, change: Change, changes: Sequence[Change], about: str = "") -> str:
    """What to tell people about one of several changes. `about` says what the case is."""
    op = day.by_id[change.case]
    name = f"{op.id} ({about})" if about else op.id
    if change.start is None:
        return f"Cancel {name} in {the_room(op.room)}."
    if not op.case.emergency and change.room == op.room:
        side = "forward" if change.start < (op.announced or 0) else "back"
        times = f"from {clock(op.announced or 0)} to {clock(change.start)}"
        return f"{room_name(op.room)}: move {name} {side}, {times}."
    name = f"emergency {name}" if op.case.emergency else name
    queue = [other.id for other in Queues(day, changes).by_room[change.room]]
    position = queue.index(op.id)
    where = f"after {queue[position - 1]}" if position else "next"
    if not position and len(queue) > 1:
        where += f", ahead of {queue[1]}"
    if not op.case.emergency or (not position and change.start > (day.now or 0)):
        where += f", from {clock(change.start)}"
    if change.room == op.room or not op.is_placed:
        return f"{room_name(change.room)}: take {name} {where}."
    return f"{room_name(change.room)}: take over {name} from {the_room(op.room)}, to go {where}."


def _reason(op: Operation, change: Change, comparison: Comparison) -> str:
    before, after = (own.likely_start(op.id) for own in (comparison.before, comparison.after))
    if after is None:
        return "Going ahead would cost more than cancelling does."
    if before is None:
        return (
            f"Otherwise it would likely be cancelled, and now it likely starts at {clock(after)}."
        )
    times = f"likely starts at {clock(after)}, not {clock(before)}"
    if after < before and not op.case.emergency and change.room == op.room:
        return f"The room would stand idle. The case then {times}."
    if after < before:
        return f"It then {times}."
    times = times if after > before else f"still likely starts at {clock(after)}"
    if sooner := [e.who for e in comparison.gains if e.measure in ("wait", "late")]:
        return f"That lets {listed(sooner, 3)} go sooner. {op.id} then {times}."
    spared = next((e.who for e in comparison.gains if e.measure == "cost"), "the other cases")
    return f"That is easier on {spared}. {op.id} then {times}."


def explained(advice: Advice, step: Step, change: Change) -> dict[str, Any]:
    """The gains and harms of a step stand with its first change."""
    told = {"call": call(advice.day, change, advice.changes)}
    if change != step[0]:
        reason = f"That keeps the queue in order around {step[0].case}."
        return told | {"reason": reason, "gain": 0.0, "gains": [], "harms": []}
    comparison = advice.evidence.each[step]
    return told | {
        "reason": _reason(advice.day.by_id[change.case], change, comparison),
        "gain": round(comparison.gain, 4),
        "gains": sentences(comparison.gains),
        "harms": sentences(comparison.harms),
    }


def verdict(advice: Advice) -> Iterator[Block]:
    """Any graver risk to a deadline, and then the advice in a sentence."""
    yield Items("A deadline is put at risk", warnings(advice.evidence.whole), "warning")
    before, after = advice.expected.values()
    if advice.changes:
        gain = f"from {before:.2f} to {after:.2f}"
        yield Text(
            f"Make {plural(len(advice.changes), 'change')}: the outcome to expect falls {gain}.",
            "strong",
        )
    else:
        yield Text("Change nothing: no change is likely enough to make the day better.", "strong")


def calls(advice: Advice) -> Iterator[Block]:
    for number, step in enumerate(advice.evidence.steps, 1):
        first, *rest = (explained(advice, step, change) for change in step)
        lines = [f"{row['call']} {row['reason']}" for row in rest]
        lines.append(f"Why: {first['reason']}")
        if first["gains"]:
            lines.append(f"Gains: {in_short(first['gains'], _MOST_GAINS)}.")
        lines.append(f"Harms: {'; '.join(first['harms']) or 'none to speak of'}.")
        yield Text(f"{number}. {first['call']}", "strong")
        yield Items("", lines)


def at_risk(advice: Advice) -> Iterator[Block]:
    """Each waiting emergency and deadline, and what may go wrong even as advised."""
    played, now = advice.evidence.whole.after, advice.day.now or 0
    lines: list[str] = []
    risks: list[str] = []
    missed, goes_ahead = played.missed_deadlines.mean(axis=0), played.goes_ahead.mean(axis=0)
    for op, late, ahead in zip(played.operations, missed, goes_ahead, strict=True):
        start, deadline = played.likely_start(op.id), op.case.deadline
        if op.state != "waiting":
            continue
        if 0 < ahead <= 0.95 or (ahead == 0 and Change(op.id, op.room, None) not in advice.changes):
            risks.append(f"{op.id} may not start within its room's hours: {chance(1 - ahead)}.")
        if start is None or not (op.case.emergency or deadline is not None):
            continue
        text = f"{op.id} ({the_room(op.room)}) likely starts at {clock(start)}"
        if op.case.arrival is not None:
            text += f", after a wait of {start - op.case.arrival} minutes"
        if deadline is not None and deadline < now:
            risks.append(f"{text}. Its deadline of {clock(deadline)} has PASSED.")
        elif deadline is not None:
            text += f". Its deadline, {clock(deadline)}, is {deadline - now} minutes away"
            (risks if late >= 0.05 else lines).append(
                f"{text}: {chance(late)} chance of missing it."
            )
        else:
            lines.append(f"{text}.")
    yield Items("At risk even so" if advice.changes else "At risk", risks, "warning")
    yield Items("Emergencies", lines)


def figures(advice: Advice) -> Block:
    advised = {"advised": advice.evidence.whole.after} if advice.changes else {}
    return figures_table({"left alone": advice.evidence.whole.before, **advised})


def method(advice: Advice) -> Text:
    return Text(
        f"Simulated: the rest of the day was played {advice.evidence.runs} times, with no new "
        "emergency and "
        "no later decision. Ask again when something happens.",
        "quiet",
    )


def all_harms(advice: Advice) -> Items:
    return Items(
        "The harms of all changes together",
        [*map(capitalised, sentences(advice.evidence.whole.harms))],
    )


def advice_blocks(advice: Advice) -> list[Block]:
    title = Heading(f"{advice.day.title}: advice")
    return [
        title,
        *verdict(advice),
        *calls(advice),
        figures(advice),
        *at_risk(advice),
        method(advice),
    ]
