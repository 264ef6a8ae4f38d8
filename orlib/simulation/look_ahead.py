"""A policy that decides late and little, by simulating the rest of the day under each small change.

The two searches plan as if every length were known, and announce times for the whole day. Most of
those times are wrong within the hour, and a room that is free early then stands idle for them.
This policy changes only what cannot wait, and weighs each change over many possible afternoons.
"""

from __future__ import annotations

from collections.abc import Iterator
from statistics import mean

import numpy as np

from orlib.model.day import Day, Operation
from orlib.model.hospital import STAKEHOLDERS
from orlib.model.standing import queue_place
from orlib.search.tasks import Floats, Ints
from orlib.simulation.afternoons import Afternoons, draw_lengths
from orlib.simulation.floor import NEVER
from orlib.simulation.outcomes import Outcomes

RUNS = 64
SOON = 20
"""A room is looked at when its next case could begin within this many minutes."""
HOLDS = (10, 20, 35)
# The score has no price for these three, so the policy needs its own, in mean priorities.
BROKEN_RULE, MISSED_DEADLINE, HOUR_OF_WAITING = 0.5, 8, 0.35
SURE = 1.5
"""A change has to gain this many standard errors."""

Change = dict[str, int]


def look_ahead(day: Day) -> Change:
    changes = {room: list(_changes(day, room)) for room in day.waiting_rooms}
    if not any(changes.values()):
        return {}
    afternoons, lengths = Afternoons(day), draw_lengths(day, RUNS, seed=day.now or 0)
    decided: Change = {}
    while tries := [(room, change) for room, own in changes.items() for change in own]:
        costs = _costs(afternoons, lengths, [decided, *(decided | change for _, change in tries)])
        gains = costs[0] - costs[1:]
        sure = gains.mean(axis=1) - SURE * gains.std(axis=1) / np.sqrt(RUNS)
        if sure.max() <= 1e-3:
            break
        room, change = tries[int(sure.argmax())]
        decided |= change
        # What did not pay on its own is not tried again beside the change just made.
        changes = {}
        for (other, change), gain in zip(tries, sure, strict=True):
            if other != room and gain > 0:
                changes.setdefault(other, []).append(change)
    return decided


def _changes(day: Day, room: str) -> Iterator[Change]:
    now, queue = day.now or 0, sorted(day.queue(room), key=queue_place)
    running = [op for op in day.by_room[room] if op.state == "running"]
    free = max(now, day.free_from(room))
    if running and (running[0].standing or 0) + day.forecast(running[0]).length(0.2) > now + SOON:
        return
    electives = [op for op in queue if not op.case.emergency]
    for op in (op for op in queue if op.pin is None and op not in electives[1:]):
        soonest = max(op.earliest, now if running else free)
        starts = [soonest]
        if not running:
            starts += [soonest + hold for hold in HOLDS]
            starts += [start for start in (op.case.planned,) if start and start > soonest]
        for start in starts:
            yield _put_first(op, start, queue)


def _put_first(op: Operation, start: int, queue: list[Operation]) -> Change:
    """The order follows the announced times, so whoever stood ahead has to be told a later one."""
    change = {op.id: start}
    for other in queue:
        if other is not op and _place(other, None) <= start and other.pin is None:
            change[other.id] = max(start + len(change), other.earliest)
    return change


def _place(op: Operation, announced: int | None) -> int:
    """`queue_place` as one number."""
    if announced is not None:
        return announced
    group, time = queue_place(op)
    return (group - 1) * NEVER // 2 + int(max(time, -NEVER // 4))


def _costs(afternoons: Afternoons, lengths: Ints, changes: list[Change]) -> Floats:
    """A row per change and a column per run."""
    day = afternoons.day
    announced = [[c.get(op.id, op.announced or 0) for op in day.operations] for c in changes]
    places = [[_place(op, c.get(op.id)) for op in day.operations] for c in changes]
    lengths = np.tile(lengths, (len(changes), 1))
    starts = afternoons.play(lengths, np.repeat(announced, RUNS, 0), np.repeat(places, RUNS, 0))
    played = Outcomes(afternoons, starts, lengths)
    unpriced = (
        BROKEN_RULE * played.overloads
        + MISSED_DEADLINE * played.missed_deadlines.sum(axis=1)
        + HOUR_OF_WAITING * played.waits.sum(axis=1) / 60
    )
    costs: Floats = played.totals + (mean(map(day.hospital.weight, STAKEHOLDERS)) or 1) * unpriced
    return costs.reshape(len(changes), RUNS)
