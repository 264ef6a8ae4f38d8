"""What a case waits for, when its wait is long."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orlib.errors import listed
from orlib.model.clock import time_of_day
from orlib.model.day import Phase
from orlib.scoring.rules import RULES
from orlib.scoring.violations import limits, reason_for
from orlib.simulation.played import Played

LONG_WAIT = 60
"""A wait of at least this many minutes is explained."""
_A_TURNOVER = 45
"""A room that stands empty for longer than this before a case is not what the case waits for."""


class Wait(NamedTuple):
    """What a case waits for, in words that follow "waits for"."""

    cause: str
    is_for_its_room: bool = False


def _waits_for(played: Played, column: int) -> Wait:
    """Return what holds up the start of the case in some column, in most of the runs."""
    day, op, runs = played.day, played.operations[column], played.goes_ahead[:, column]
    times, start = played.times_of_all[runs], played.likely_start(op.id) or 0
    starts, rooms = times[:, [column], Phase.START], played.rooms_of_all[runs]
    is_ahead = (rooms == rooms[:, [column]]) & (times[:, :, Phase.START] < starts)
    free = times[:, :, Phase.LEFT].max(axis=1, where=is_ahead, initial=0)
    if np.median(starts[:, 0] - free) <= max(_A_TURNOVER, day.hospital.day.turnover):
        shares = zip(played.operations, is_ahead.mean(axis=0), strict=False)
        ahead = [other.id for other, share in shares if share > 0.5 and other.state != "done"]
        return Wait(f"its room, behind {listed(ahead, 3) or 'cases still to come'}", True)
    for rule in RULES.values():
        for hold in rule.holds(op, day.hospital):
            if (rule.name, hold.resource) in played.tables.resources:
                load = played.load(rule.name, hold.resource)
                just_before = played.times[:, [column], hold.begins] - hold.before - 1
                if (load.at(just_before) >= load.capacity.each(just_before))[runs].mean() > 0.5:
                    label = rule.label_of(hold.resource)
                    return Wait(f"a {rule.unit} in {label}" if rule.unit else label)
    soonest = [limit for _, limit in limits(day, op) if not limit.is_latest]
    latest = max(soonest, key=lambda limit: limit.time, default=None)
    since = max(start - _A_TURNOVER, op.announced or 0, (day.now or 0) + 1)
    if latest is not None and latest.time >= since:
        return Wait(f"its time, since {reason_for(latest)}")
    if op.announced is not None and op.announced >= start - _A_TURNOVER:
        return Wait(f"the time that it was given, {time_of_day(op.announced)}")
    return Wait("its room to be made ready", True)


def long_waits(played: Played) -> dict[str, Wait]:
    """Return what each case waits for, if it is an emergency that waits long or is very late."""
    day, causes = played.day, {}
    for column, op in enumerate(played.operations):
        start = played.likely_start(op.id) if op.state == "waiting" else None
        since = (day.now or op.preferred) if op.case.planned is None else op.case.planned
        if start is not None and start - since >= LONG_WAIT:
            causes[op.id] = _waits_for(played, column)
    return causes
