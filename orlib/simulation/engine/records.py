"""The arrays that the engine reads and writes. Times and lengths are whole minutes."""

from __future__ import annotations

from typing import NamedTuple, get_args

import numpy as np

from orlib.arrays import Floats, Ints, Records, record
from orlib.model.day import Phase
from orlib.model.hospital import Source

NEVER = 30_000_000
NOBODY = -1
START, INDUCED, SURGERY_END, REVERSAL, AWAKE, LEFT, CLEANED = map(int, Phase)
SOURCES = get_args(Source)
FROM_ROOM, FROM_QUEUE = SOURCES.index("room"), SOURCES.index("queue")

CANCELLED, RISEN, WAITED, MISSED, HELD, BED_WAIT = MORE_FIGURES = range(-6, 0)
"""A played day's figures are each stakeholder's penalty, and then these.

`RISEN` is what the outcome adds to the curves, with the priorities in it already. `HELD` is the
wait for an anaesthetist.
"""


FACT = record("start reversal_wait bed_wait is_done")
"""What has happened to a case. The start is `NEVER` if nothing has."""
SLOT = record(
    "room source earliest expires deadline arrival waits_from planned induction reversal "
    "holds reversal_holds leaving_holds holds_end shifts shifts_end lates lates_end"
)
"""A case in one room that it might be done in, with its ranges in `holds`, `shifts` and `lates`.

Its holds are in three parts: those taken at the start, at the reversal, and on leaving.
"""
HOLD = record("resource begins ends before after undivided follows", "share_after")
"""As a rule declares it. `follows` is the case's earlier hold on the same resource."""
RESOURCE = record("log least capacities capacities_end")
"""Where its log begins, its least capacity, and its range in `capacities`."""
CAPACITY = record("until count")
SHIFT = record("stakeholder since later earlier")
"""A `StartCost` for one case. Here and below, a curve is its row in `curves`."""
LATE = record("overtime phase closes")
"""A case's part in a row of `overtimes`."""
OVERTIME = record("stakeholder curve work only_busy")
CROWDING = record("stakeholder curve resource counts_from")
PRESENCE = record("stakeholder curve resource staff break_minutes as_per_cent opens")
SWAP = record("stakeholder", "price")
STEP = record("", "threshold cost")
RISE = record("", "begins edge slope")

DECISION = record("slot announced place appears withdrawn")
"""What stands for one case. It is in its room's queue from `appears` until `withdrawn`."""
DRAW = record("length turnover before_moved before_queued")
"""The last two lengthen a turnover if the next case comes from another room, or from a queue."""


class Tables(NamedTuple):
    """A day, with all that its rules and stakeholders declare."""

    facts: Records
    past: Ints
    """The cases that have started, in that order."""
    slots: Records
    holds: Records
    resources: Records
    capacities: Records
    shifts: Records
    lates: Records
    overtimes: Records
    crowdings: Records
    presences: Records
    swaps: Records
    curves: Records
    rises: Records
    """One for each curve."""


ROOM = record("first free occupants last changes")
"""The first of its queue, when it is clean, who started in it last, and when its queue changes."""
CASE = record(
    "slot room source length before_moved before_queued rank due appears gone behind after "
    "has_started"
)
"""`behind` is the next in its queue, and `after` the case that started before it in its room."""
TALLY = record("latest cases busy minutes")


class State(NamedTuple):
    """One day as it is being played. The engine allocates nothing itself."""

    cases: Records
    rooms: Records
    times: Ints
    """Of each case and phase. One that is still to come is the soonest that it can be."""
    events: Ints
    """What happens next in each room, and to each patient who shares one, as a sortable key."""
    subjects: Ints
    """The case of each event."""
    entries: Ints
    """Where in the log each hold is, once it is taken."""
    logged: Ints
    """The length of each resource's log."""
    since: Ints
    until: Ints
    tallies: Records


class Runs(NamedTuple):
    """By plan and run. `times` and `overtimes` have no runs unless they are wanted."""

    figures: Floats
    starts: Ints
    times: Ints
    overtimes: Ints


def blank_state(tables: Tables, rooms: int) -> State:
    cases, log = len(tables.facts), len(tables.holds)
    events = rooms + int((tables.facts["is_done"][tables.past] == 0).sum())

    def whole(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    return State(
        cases=np.zeros(cases, CASE),
        rooms=np.zeros(rooms, ROOM),
        times=whole(cases, len(Phase)),
        events=whole(events),
        subjects=whole(events),
        entries=whole(log),
        logged=whole(len(tables.resources)),
        since=whole(log),
        until=whole(log),
        tallies=np.zeros(len(tables.overtimes), TALLY),
    )
