"""The arrays that the engine reads and writes.

Times and lengths are whole minutes. Cases, rooms, resources, stakeholders and curves are named by
their row numbers. A pair of fields such as `shifts` and `shifts_end` is a range of rows in the
array of that name.

A *slot* is a case in one room that it might be done in. A *hold* is a case's use of a resource,
such as a surgeon or a bed, between two of its phases. A resource's *log* lists when each hold that
was taken on it begins and ends. A *run* is one playing of the day, with one set of drawn lengths.
"""

from __future__ import annotations

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from orlib.arrays import Bools, Floats, Ints, Records, record
from orlib.model.day import Phase
from orlib.scoring.stakeholders import STAKEHOLDERS

NEVER = 30_000_000
"""A time later than any other. It stands for something that does not happen."""
NOBODY = -1
"""The row number that stands for no row: no case, room, slot or person."""
ELSEWHERE = -2
"""The `home` of a case whose first room is not one of the day's rooms."""


class ComesFrom(IntEnum):
    """A case's `Source`: its room's own list, another room, or a queue."""

    LIST, ROOM, QUEUE = range(3)


class Stands(IntEnum):
    """Whether a case has a room. The engine's coordinator finds one for all but the first kind.

    A case is placed in a room, is listed with no room, is listed under a queue, or is not on the
    list but may still arrive.
    """

    PLACED, WITHOUT_A_ROOM, IN_A_QUEUE, TO_COME = range(4)


FIGURES = np.dtype(
    [(name, float, len(STAKEHOLDERS)) for name in ("penalties", "rises", "amounts")]
    + [(name, float) for name in ("cancelled", "waited", "missed", "reversal_wait", "bed_wait")]
    + [("changes", float, 3)]
)
"""What one run came to. Nothing is weighted, so a run can be priced again without playing it.

- `penalties`, `rises`, `amounts`: by stakeholder, the penalty, what the outcome adds to it (see
  `Rise`), and the amount that people feel (see `Stakeholder.figure`).
- `cancelled`: the number of cases that never start.
- `waited`: the minutes that emergencies wait.
- `missed`: the number of missed deadlines.
- `reversal_wait`, `bed_wait`: the minutes that patients are held in rooms for an anaesthetist,
  and for a bed.
- `changes`: how often the coordinator changed anything, moved a case to another room, and gave an
  elective a new time.
"""
FACT = record("start reversal_wait bed_wait is_done")
"""What has already happened to a case. `start` is `NEVER` if it has not started."""
SLOT = record(
    "room lates lates_end source earliest expires deadline arrival waits_from planned induction "
    "reversal holds reversal_holds leaving_holds holds_end shifts shifts_end "
    "home booked is_emergency pin moves surgeon anaesthetist"
)
"""A case in one room that it might be done in.

- `source`: whether it comes from the room's list, from another room or from a queue.
- `earliest`, `deadline`: its first permitted start, and its last medically safe one.
- `expires`: the minute at which an elective that has not started is cancelled.
- `arrival`, `waits_from`: when an emergency arrived, and when its wait counts from.
- `planned`, `pin`: its planned start, and its pinned one.
- `induction`, `reversal`, `booked`: the lengths of those two phases, and its booked length.
- `holds`, `reversal_holds`, `leaving_holds`, `holds_end`: the edges of three ranges in `holds`, for
  those taken at the start, at the reversal, and on leaving the room.
- `shifts`, `lates`: its ranges in those two arrays.
- `home`: the room that it was first listed in, or `NOBODY` if it was listed under a queue.
- `moves`: how often it has changed room. It is -1 if the case has not been given a room yet.

A time that does not apply to the case is `NEVER`.
"""
HOLD = record("resource begins ends before after undivided or_throughout follows", "share_after")
"""A case's use of a resource, as the rule's `Hold` declares it.

It lasts from `before` minutes ahead of the phase `begins` until `after` minutes past the phase
`ends`. `follows` is the same case's previous hold on that resource, or `NOBODY`.
"""
RESOURCE = record("log least capacities capacities_end")
"""A resource: the first row of its log, its least capacity, and its range in `capacities`."""
CAPACITY = record("until count")
"""A stretch of a roster: the resource can serve `count` cases at once before the minute `until`."""
SHIFT = record("stakeholder since later earlier counts_late counts_early")
"""A `StartCost` for one case, with the curves for starting `later` and `earlier` than `since`.

The last two fields say whether a minute either way adds to the stakeholder's amount.
"""
LATE = record("overtime phase closes")
"""A case's part in a row of `overtimes`: the case is late if it passes `phase` after `closes`."""
OVERTIME = record("stakeholder curve work only_busy")
"""An `OvertimeCost` for one room or unit."""
CROWDING = record("stakeholder curve resource counts_from")
"""A `CrowdingCost` for one resource."""
PRESENCE = record("stakeholder curve resource staff break_minutes as_per_cent opens")
"""A `PresenceCost` for one resource, whose `staff` all come at the minute `opens`."""
SWAP = record("stakeholder", "price")
"""A `SwapCost`."""
CURVE_PIECE = record("", "threshold cost")
"""One piece of a curve: an amount up to `threshold` costs `cost`."""
RISE = record("", "begins edge slope")
"""The `Rise` that the outcome adds to a curve."""

DECISION = record("slot announced turn group minute appears withdrawn standing offset")
"""What a plan says about one case. A plan is an array with one of these for each case.

- `slot`, `announced`: the case's room, and its announced start.
- `turn`: its turn in that room, or `NEVER` if none was set.
- `group`, `minute`: its place in the standing order.
- `appears`, `withdrawn`: the case is in that queue between these two times.
- `standing`: how it `Stands`.
- `offset`: the minutes by which a new plan has moved the start that its delay counts from.
"""
DRAW = record("length turnover before_moved before_queued is_off")
"""What was drawn for one case in one run.

`turnover` is the one after the case. `before_moved` lengthens it if the next case comes from
another room, and `before_queued` if it comes from a queue. A case that `is_off` is cancelled by
chance, at no cost.
"""
ARRIVAL = record("at deadline booked kind")
"""A case still to come, in one run. `at` is `NEVER` if it does not come.

`booked` is its booked length, and `kind` is its row in `Tables.takes`.
"""
RULES = record("notice forward moving turnover preparation last_start first_look")
"""The settings that the coordinator follows.

- `notice`: the minutes of notice that an elective needs for an earlier start.
- `forward`: the most minutes by which an elective may start before its planned time.
- `moving`, `turnover`, `preparation`: the minutes needed to move a case to another room, to clean a
  room, and to prepare an emergency.
- `last_start`: the last time at which the day's staff start a case.
- `first_look`: the time from which the coordinator follows the habits.
"""
ROOM_HOURS = record("opens staffed_from")
"""When a room opens, and from when it has a team, so that the coordinator may give it a case."""


class Tables(NamedTuple):
    """A day, with all that its rules and stakeholders declare. The engine never changes it."""

    now: int
    """The minute from which the day is played."""
    facts: Records
    past: Ints
    """The cases that have started, in the order in which they did."""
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
    """A row for each curve, with its pieces in order. The last threshold is infinite."""
    rises: Records
    """The rise of each curve."""
    rules: Records = np.zeros(0, RULES)
    """One row if the day has a coordinator, or else none. Only it reads the fields below."""
    rooms: Records = np.zeros(0, ROOM_HOURS)
    choices: Ints = np.zeros((0, 0), np.int64)
    """By case and room, the slot that the coordinator may give the case, or `NOBODY`."""
    takes: Bools = np.zeros((0, 0), bool)
    """By kind of case still to come and by room, whether the room may take such a case."""
    emergencies: Ints = np.zeros(0, np.int64)
    """The waiting emergencies that may be moved."""
    watched: Ints = np.zeros(0, np.int64)
    """The waiting cases that have a pin or a deadline, or may be drawn a deadline."""


ROOM = record("first first_delay free occupants last queue_changes head is_idle")
"""A room during a run.

- `first`: the first case of its queue. Cases stay in the queue after they have started.
- `first_delay`: the minutes by which its first case of the day begins late.
- `free`: when it is clean after the last patient who left it.
- `occupants`, `last`: the number of patients in it, and the case that started in it last.
- `queue_changes`: the time at which another case may become its next one.
- `head`, `is_idle`: the case that is next in an empty, open room, and whether such a room has no
  case left. The coordinator sets both at each look.
"""
CASE = record(
    "slot room source length turnover before_moved before_queued turn claim due appears withdrawn "
    "next_in_queue previous_in_room has_started offset deadline is_absent standing announced "
    "booked kind ready moves planned"
)
"""A case during a run. Most fields are copied from its `DECISION`, `SLOT`, `DRAW` or `ARRIVAL`.

- `claim`: its place in the standing order as one number (see `queues.set_claim`).
- `planned`: its planned start, moved by its `offset` if a new plan has moved it.
- `due`: the later of its announced start and its earliest one.
- `withdrawn`: when it is cancelled or expires, if it has not started by then.
- `next_in_queue`, `previous_in_room`: the case behind it in its queue, and the case that started
  before it in its room.
- `is_absent`: whether it takes no part in this run, and so is not charged as cancelled.
- `kind`, `ready`: for a case still to come, its kind and when it is prepared. A listed case has the
  kind `NOBODY`.
"""
TALLY = record("latest cases busy")
"""The sums of one run for a row of `overtimes`.

- `cases`, `latest`: the number of late cases, and the minutes by which the last one is late.
- `busy`: the minutes that those cases take after closing.
"""


class State(NamedTuple):
    """A day while it is being played. The engine cannot allocate, so this has every work array."""

    cases: Records
    rooms: Records
    times: Ints
    """By case and phase, the time. For a phase still to come it is the soonest possible time."""
    events: Ints
    """The key of each room's next event (see `queues`).

    Further rows are for patients whom the record puts in a room that already has one.
    """
    entries: Ints
    """By hold, its row in the logs, or `NOBODY` until it is taken."""
    logged: Ints
    """By resource, the length of its log."""
    since: Ints
    """By row of the logs, when the hold begins. The resources' logs lie one after another."""
    until: Ints
    """By row of the logs, when the hold ends."""
    tallies: Records
    counts: Ints
    """The three `changes` of `FIGURES` so far, and when a case next appears or is withdrawn."""
    urgent: Ints
    """Working space in which the coordinator sorts the emergencies."""


class Draws(NamedTuple):
    """All that is drawn at random. Each array has a row for each run."""

    cases: Records
    """By run and case, a `DRAW`."""
    first_delays: Ints
    """By run and room, the minutes by which the room's first case begins late."""
    arrivals: Records
    """By run, an `ARRIVAL` for each case still to come. Those are the last of the day's cases."""
    has_habits: Ints
    """By run, 1 if the coordinator follows the habits, or else 0."""

    @classmethod
    def blank(cls, runs: int, cases: int, rooms: int) -> Draws:
        """Return draws to fill in, with no delay, no new case, and no habit of the coordinator."""
        drawn, to_come = np.zeros((runs, cases), DRAW), np.zeros((runs, 0), ARRIVAL)
        return cls(drawn, np.zeros((runs, rooms), np.int64), to_come, np.zeros(runs, np.int64))

    def runs(self, first: int, last: int) -> Draws:
        """Return the draws of the runs from `first` up to, but not including, `last`."""
        return Draws(*(np.ascontiguousarray(part[first:last]) for part in self))


class Runs(NamedTuple):
    """The engine's results. The first two axes of each array are the plan and the run.

    `times` and `slots` have no runs unless the caller wants them.
    """

    figures: Records
    """The run's `FIGURES`."""
    starts: Ints
    """By case, its start, or `NEVER`."""
    times: Ints
    """By case and phase, the time."""
    slots: Ints
    """By case, the slot that it had at the end."""


def as_numbers(figures: Records) -> Floats:
    """Return records of `FIGURES` as plain numbers, which lie along a new last axis."""
    return figures[..., None].view(float)


def blank_state(tables: Tables, rooms: int) -> State:
    """Return working arrays that are large enough to play the day."""
    cases, holds = len(tables.facts), len(tables.holds)
    events = rooms + int((tables.facts["is_done"][tables.past] == 0).sum())
    return State(
        cases=np.zeros(cases, CASE),
        rooms=np.zeros(rooms, ROOM),
        times=np.zeros((cases, len(Phase)), np.int64),
        events=np.zeros(events, np.int64),
        entries=np.zeros(holds, np.int64),
        logged=np.zeros(len(tables.resources), np.int64),
        since=np.zeros(holds, np.int64),
        until=np.zeros(holds, np.int64),
        tallies=np.zeros(len(tables.overtimes), TALLY),
        counts=np.zeros(4, np.int64),
        urgent=np.zeros(cases, np.int64),
    )
