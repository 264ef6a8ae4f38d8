"""The built-in policies. A policy is given the day at a clock time, and returns its changes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TypeVar

from orlib.advice.safeguards import within_safeguards
from orlib.advice.search import best_steps
from orlib.errors import InputError, quoted, suggest
from orlib.model.day import Day
from orlib.model.timetable import Timetable
from orlib.search.options import in_turn
from orlib.search.solve import solve_as_a_step
from orlib.studies.replays.answers import Policy, PolicyAnswer, changes_in

Named = TypeVar("Named", bound=str | Policy)
SET_TIMES = ("10:00", "12:00", "14:00")
DISTURBED_FROM = 15
"""The minutes by which a case has to be running late for its room to count as disturbed."""
POLICIES = {
    "none": "nobody decides: each room works down its list",
    "habit": "a free room calls its next case forward, and an idle one takes an emergency",
    "advice": "whatever orlib advises is done",
    "room-when-disturbed": "a room takes its best option when it is disturbed",
    "rooms-by-name": "at set times all rooms take their best option, in the order of their names",
    "rooms-worst-first": "the same, beginning with the room that is furthest behind",
    "rooms-soonest-first": "the same, beginning with the room that comes free first",
    "optimum-at-times": "at set times the department takes its optimum",
    "optimum-when-disturbed": "the department takes its optimum when any room is disturbed",
}


def nothing(day: Day) -> None:
    """Make no change. This is the policy `none`."""


def _delays(day: Day, room: str) -> list[int]:
    """Return the minutes by which each of a room's waiting cases is behind its preferred start."""
    return [(op.standing or 0) - op.preferred for op in day.queue(room)]


_TURNS: dict[str, Callable[[Day, str], int]] = {
    "rooms-by-name": lambda day, room: 0,
    "rooms-worst-first": lambda day, room: -sum(_delays(day, room)),
    "rooms-soonest-first": Day.free_from,
}
"""For each policy under which all rooms take a turn, what the rooms are sorted by."""


def disturbed_rooms(day: Day) -> list[str]:
    """Return the rooms with waiting cases in which a case has just ended, is late or has no time.

    A clash that is only forecast does not count, because each new forecast would put the room's
    break off again.
    """
    return [
        room
        for room in day.waiting_rooms
        if any(op.case.actual_end == day.now for op in day.by_room[room])
        or max(_delays(day, room)) >= DISTURBED_FROM
        or any(op.announced is None for op in day.queue(room))
    ]


def _in_turn(day: Day, rooms: list[str]) -> PolicyAnswer:
    """Return the schedule in which each room in turn takes its best option, if there is a room."""
    room_options = list(in_turn(day, rooms=rooms))
    return Timetable(day, room_options[-1].best.starts, frozenset(rooms)) if room_options else None


@dataclass
class BuiltIn:
    """The policies of `POLICIES`, with the settings of one replay."""

    times: Sequence[int]
    """The set times at which some policies act, in minutes from midnight."""
    time_limit: float
    seed: int = 0
    statuses: list[str] = field(default_factory=list)
    """How each search of the department has ended so far."""

    def named(self, name: str) -> Policy:
        """Return the policy of that name. One that does not simulate is kept within safeguards."""
        if known_policy(name) in ("none", "habit"):
            return nothing  # The simulation engine plays the habits itself.
        if name == "advice":
            return lambda day: best_steps(day, self.seed).schedule.changes
        return lambda day: within_safeguards(day, changes_in(self._ask(name, day), day), self.seed)

    def _ask(self, name: str, day: Day) -> PolicyAnswer:
        """Return the answer of a policy that takes every length to be certain."""
        if name == "room-when-disturbed":
            return _in_turn(day, disturbed_rooms(day))
        is_due = disturbed_rooms(day) if name == "optimum-when-disturbed" else day.now in self.times
        if not is_due:
            return None
        if name in _TURNS:
            return _in_turn(day, sorted(day.waiting_rooms, key=partial(_TURNS[name], day)))
        solution = solve_as_a_step(day, self.time_limit)
        self.statuses.append(solution.status)
        return solution


def known_policy(policy: Named) -> Named:
    """Return a policy or its name as it is, or raise `InputError` if no policy has that name."""
    if isinstance(policy, str) and policy not in POLICIES:
        raise InputError.of(f"There is no policy {quoted(policy)}", suggest(policy, POLICIES))
    return policy
