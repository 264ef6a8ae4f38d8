"""A day's state in four figures, and the cards and calls that go with it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from orlib.errors import listed
from orlib.model.change import Change
from orlib.model.clock import clock
from orlib.model.day import Day
from orlib.model.names import room_name
from orlib.present.advice import call, explained, patients, verdict
from orlib.present.blocks import Block, Folded, Items, Text, Tile, Tiles
from orlib.present.board import AT_RISK, LIKELY_FULL
from orlib.present.effects import (
    FIGURES,
    capitalised,
    sentences,
)
from orlib.results.advised import Advice
from orlib.results.outlook import EVERY, Outlook
from orlib.simulation.effects import Comparison, Effect
from orlib.simulation.evidence import Share
from orlib.workspace.scenario import Entry

_VERY_LATE = 30


def _hours(minutes: float) -> str:
    hours, rest = divmod(round(minutes / 5) * 5, 60)
    return f"{hours}\N{NO-BREAK SPACE}h\N{NO-BREAK SPACE}{rest:02d}" if hours else f"{rest} min"


def situation(outlook: Outlook) -> Tiles:
    waiting = [own for own in outlook.timings if own.op.state == "waiting"]
    due = [own for own in waiting if own.missed_deadline >= AT_RISK]
    emergencies = [own for own in waiting if own.op.case.emergency]
    if due:
        deadlines = Text(f"{listed((own.op.id for own in due), 2)} may miss a deadline", "warning")
    elif any(own.op.case.deadline is not None for own in waiting):
        deadlines = Text("no deadline at risk")
    elif waits := [own.start - t for own in emergencies if (t := own.op.case.arrival) is not None]:
        deadlines = Text(f"no deadlines; one will wait {_hours(max(waits))}")
    else:
        deadlines = Text("no deadlines")
    rooms = sorted(outlook.overtime, key=lambda room: -outlook.overtime[room][1])
    over = [room for room in rooms if outlook.overtime[room][0] >= 0.5]
    where = f"likeliest in {listed(map(room_name, over), 2)}" if over else "no room is likely over"
    electives = [
        own.start - own.op.case.planned for own in waiting if own.op.case.planned is not None
    ]
    late = sum(minutes > _VERY_LATE for minutes in electives)
    return Tiles(
        [
            Tile("Emergencies waiting", str(len(emergencies)), deadlines),
            Tile(
                "Overtime to expect, all rooms",
                f"{sum(minutes for _, minutes in outlook.overtime.values()):.0f} min",
                Text(where),
            ),
            _recovery(outlook),
            Tile(
                f"Patients over {_VERY_LATE} minutes late",
                str(late),
                Text(f"of {len(electives)} to come"),
            ),
        ]
    )


def _recovery(outlook: Outlook) -> Tile:
    ahead = [own for own in outlook.recovery if own.time >= (outlook.day.now or 0)]
    if full := [own.time for own in ahead if own.chance_full >= LIKELY_FULL]:
        return Tile(
            "Recovery",
            f"{clock(full[0])} to {clock(full[-1] + EVERY)}",
            Text("may be full", "warning"),
        )
    peak = max(ahead, key=lambda own: own.taken, default=None)
    if peak is None:
        return Tile("Recovery", "0", Text("patients to come"))
    return Tile(
        "Recovery at its busiest",
        f"{peak.taken:.0f}",
        Text(f"patients, at about {clock(peak.time)}"),
    )


def before_and_after(comparison: Comparison) -> Tiles:
    before, after = comparison.before.summary(), comparison.after.summary()
    tiles = []
    for key, (label, form) in list(FIGURES.items())[:4]:
        was, now = form.format(before[key]), form.format(after[key])
        remark = (
            Text(f"▼ from {was}", "better")
            if after[key] < before[key]
            else Text(f"▲ from {was}", "worse")
        )
        tiles.append(Tile(label.capitalize(), now, Text("no change") if was == now else remark))
    return Tiles(tiles)


def _gravest(effects: list[Effect]) -> str:
    """Every list of effects ends with the stakeholders' costs, so one is said if there is any."""
    return sentences(effects)[0]


def recommendation(advice: Advice, *, with_steps: bool = False) -> Iterator[Block]:
    """What to do, its main gain and its main harm. Any graver risk to a deadline comes first."""
    whole = advice.evidence.whole
    yield from verdict(advice)
    if not (steps := len(advice.evidence.steps)):
        return
    if with_steps or steps == 1:
        yield from (Text(step_call(advice, number + 1)) for number in range(steps))
    if whole.gains:
        yield Text(f"Main gain: {_gravest(whole.gains)}.")
    yield Text(main_harm(whole))


def main_harm(comparison: Comparison | Share) -> str:
    if not comparison.harms:
        return "No harm to speak of was found."
    payers = [effect.who for effect in comparison.harms if effect.measure == "cost"]
    is_said = len(payers) in (0, len(comparison.harms))
    pay = "" if is_said else f" The cost rises for {listed(payers, len(payers))}."
    return f"Main harm: {_gravest(comparison.harms)}.{pay}"


def step_call(advice: Advice, number: int) -> str:
    """The first change of a step, counted from 1 as on the board."""
    change = advice.evidence.steps[number - 1][0]
    op = advice.day.by_id[change.case]
    about = op.case.procedure or op.case.specialty or ""
    return f"{number}. {call(advice.day, change, advice.changes, about)}"


def cards(advice: Advice) -> Iterator[Block]:
    """Each step in two or three lines, with the rest folded away. A lone one is in the lead."""
    for number, (step, share) in enumerate(advice.evidence.each.items(), 1):
        first, *rest = (explained(advice, step, change) for change in step)
        harm = main_harm(share) if len(advice.evidence.steps) > 1 else ""
        if len(advice.evidence.steps) > 1:
            yield Text(step_call(advice, number), "strong")
        yield Text(f"Why: {first['reason']} {harm}".strip())
        more = [Items("With it", [row["call"] for row in rest])]
        more += (
            Items(title, [*map(capitalised, first[title.lower()])]) for title in ("Gains", "Harms")
        )
        yield Folded("All gains and harms", more)
    yield from patients(advice)


def calls_to_make(entry: Entry, day: Day) -> list[str]:
    """Whom to tell what after a decision, on the day as it is now."""
    calls = []
    for old, new in zip(entry.before, entry.changes, strict=True):
        case, room = new.case, room_name(new.room)
        if new.start is None:
            calls.append(f"Ward, patient and {room}: {case} is cancelled.")
            continue
        if new.room != old.room:
            calls.append(f"{room_name(old.room)}: {case} goes to {room}.")
        if case in entry.emergencies:
            calls.append(f"{room} and holding: take emergency {case} {_turn(day, new)}.")
        elif new != old:
            was = "" if old.start in (None, -1, new.start) else f", not {clock(old.start or 0)}"
            calls.append(f"Ward, holding and {room}: {case} goes at {clock(new.start)}{was}.")
    return calls


def _turn(day: Day, change: Change) -> str:
    """An emergency's place in its queue, since its announced start is only the earliest."""
    waiting = (op for op in day.waiting if op.room == change.room)
    queue = [op.id for op in sorted(waiting, key=lambda op: op.standing or 0)]
    since = f"from {clock(change.start or 0)}"
    if change.case not in queue:
        return since
    at = queue.index(change.case)
    place = f"after {queue[at - 1]}" if at else "next"
    ahead = "".join(f", ahead of {other}" for other in queue[at + 1 : at + 2])
    return f"{place}{ahead}" + (f", {since}" if (change.start or 0) > (day.now or 0) else "")


def latest_calls(log: Sequence[Entry], day: Day) -> Items:
    """Of the last decision at this time of the day."""
    decided = [entry for entry in log if entry.when == day.title and entry.changes]
    return Items("", calls_to_make(decided[-1], day) if decided else [])
