"""What a case waits for, when its wait is long."""

from __future__ import annotations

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


def waits_for(played: Played, column: int) -> str:
    """Return what holds up the start of the case in some column, in most of the runs."""
    day, op, runs = played.day, played.operations[column], played.goes_ahead[:, column]
    times, start = played.times_of_all[runs], played.likely_start(op.id) or 0
    starts, rooms = times[:, [column], Phase.START], played.rooms_of_all[runs]
    is_ahead = (rooms == rooms[:, [column]]) & (times[:, :, Phase.START] < starts)
    free = times[:, :, Phase.LEFT].max(axis=1, where=is_ahead, initial=0)
    if np.median(starts[:, 0] - free) <= max(_A_TURNOVER, day.hospital.day.turnover):
        shares = zip(played.operations, is_ahead.mean(axis=0), strict=False)
        ahead = [other.id for other, share in shares if share > 0.5 and other.state != "done"]
        return f"its room, behind {listed(ahead, 3) or 'cases still to come'}"
    for rule in RULES.values():
        for hold in rule.holds(op, day.hospital):
            if (rule.name, hold.resource) in played.tables.resources:
                load = played.load(rule.name, hold.resource)
                just_before = played.times[:, [column], hold.begins] - hold.before - 1
                is_then = (load.times[:, :-1] <= just_before) & (just_before < load.times[:, 1:])
                if (is_then & (load.cases >= load.capacity))[runs].any(axis=1).mean() > 0.5:
                    label = rule.label_of(hold.resource)
                    return f"a {rule.unit} in {label}" if rule.unit else label
    soonest = [limit for _, limit in limits(day, op) if not limit.is_latest]
    latest = max(soonest, key=lambda limit: limit.time, default=None)
    if latest is not None and latest.time >= max(
        start - _A_TURNOVER, op.announced or 0, (day.now or 0) + 1
    ):
        return f"its time, since {reason_for(latest)}"
    if op.announced is not None and op.announced >= start - _A_TURNOVER:
        return f"the time that it was given, {time_of_day(op.announced)}"
    return "its room to be made ready"


def long_waits(played: Played) -> dict[str, str]:
    """Return what each case waits for, if it is an emergency that waits long or is very late."""
    day, causes = played.day, {}
    for column, op in enumerate(played.operations):
        start = played.likely_start(op.id) if op.state == "waiting" else None
        since = (day.now or op.preferred) if op.case.planned is None else op.case.planned
        if start is not None and start - since >= LONG_WAIT:
            causes[op.id] = waits_for(played, column)
    return causes
