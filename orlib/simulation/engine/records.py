"""The arrays that the engine reads and writes. Times and lengths are whole minutes."""

from __future__ import annotations

from typing import NamedTuple, get_args

import numpy as np

from orlib.arrays import Bools, Floats, Ints, Records, record
from orlib.model.day import Phase
from orlib.model.hospital import Source

NEVER = 30_000_000
NOBODY = -1
START, INDUCED, SURGERY_END, REVERSAL, AWAKE, LEFT, CLEANED = map(int, Phase)
SOURCES = get_args(Source)
FROM_LIST, FROM_ROOM, FROM_QUEUE = map(SOURCES.index, ("list", "room", "queue"))
PLACED, WITHOUT_A_ROOM, IN_A_QUEUE, TO_COME = range(4)
"""How a case stands. The engine's coordinator finds a room for all but the first kind."""
ELSEWHERE = -2
"""The home of a case whose first room is not one of the day's."""

MORE_FIGURES = range(-9, 0)
CANCELLED, RISEN, WAITED, MISSED, HELD, BED_WAIT, CHANGES, MOVES, NEW_TIMES = MORE_FIGURES
"""A played day's figures are each stakeholder's penalty, and then these.

`RISEN` is what the outcome adds to the curves, with the priorities in it already. `HELD` is the
wait for an anaesthetist. The last three count what the engine's coordinator did.
"""


FACT = record("start reversal_wait bed_wait is_done")
"""What has happened to a case. The start is `NEVER` if nothing has."""
SLOT = record(
    "room source earliest expires deadline arrival waits_from planned induction reversal "
    "holds reversal_holds leaving_holds holds_end shifts shifts_end lates lates_end "
    "home booked is_emergency pin moves surgeon anaesthetist"
)
"""A case in one room that it might be done in, with its ranges in `holds`, `shifts` and `lates`.

Its holds are in three parts: those taken at the start, at the reversal, and on leaving. `home` is
the room that it was first listed in, and `moves` is -1 for a case that only stands in a room.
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

DECISION = record("slot announced place appears withdrawn standing offset")
"""What stands for one case. It is in its room's queue from `appears` until `withdrawn`.

`offset` is the minutes by which a new plan has moved the start that its delay counts from.
"""
DRAW = record("length turnover before_moved before_queued is_off")
"""`before_...` lengthens a turnover if the next case comes from another room, or from a queue."""
ARRIVAL = record("at deadline booked kind")
"""A case still to come, in one run. `kind` is its row in `takes`."""
RULES = record("notice forward moving turnover preparation last_start first_look")
STAFFED = record("opens staffed_from")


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
    rules: Records
    """What follows is for the coordinator. Where this is empty, there is none."""
    rooms: Records
    choices: Ints
    """By case and room, the slot that the coordinator may give it."""
    takes: Bools
    emergencies: Ints
    """Those that may be moved."""
    watched: Ints
    """The cases that have a pin or a deadline."""


ROOM = record("first free occupants last changes head is_idle")
"""The first of its queue, when it is clean, who started in it last, and when its queue changes."""
CASE = record(
    "slot room source length before_moved before_queued rank due appears gone behind after "
    "has_started offset deadline is_absent standing announced booked kind ready moves"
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
    counts: Ints
    """First when there is next any news; and the coordinator's changes, placed as their figures."""
    urgent: Ints


class Draws(NamedTuple):
    """A row for each run."""

    cases: Records
    first_delays: Ints
    """By room."""
    arrivals: Records
    """They stand for the day's last cases."""
    has_habits: Ints

    @classmethod
    def left_alone(cls, cases: Records, first_delays: Ints) -> Draws:
        runs = len(cases)
        return cls(cases, first_delays, np.zeros((runs, 0), ARRIVAL), np.zeros(runs, np.int64))

    def runs(self, first: int, last: int) -> Draws:
        return Draws(*(np.ascontiguousarray(part[first:last]) for part in self))


class Runs(NamedTuple):
    """By plan and run. The last three have no runs unless they are wanted."""

    figures: Floats
    starts: Ints
    times: Ints
    overtimes: Ints
    slots: Ints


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
        counts=whole(4),
        urgent=whole(cases),
    )
