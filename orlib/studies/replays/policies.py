"""The built-in policies. A policy is given the day at a clock time, and returns its changes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from orlib.advice.safeguards import within_safeguards
from orlib.advice.search import best_steps
from orlib.errors import InputError, quoted, suggest
from orlib.model.day import Day
from orlib.model.timetable import Timetable
from orlib.search.options import in_turn
from orlib.search.solve import solve_as_a_step
from orlib.studies.replays.answers import Policy, PolicyAnswer, changes_in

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

        def at_times(policy: Policy) -> Policy:
            return lambda day: policy(day) if day.now in self.times else None

        def all_rooms(key: Callable[[Day, str], int]) -> Policy:
            def in_order(day: Day) -> PolicyAnswer:
                return _in_turn(day, sorted(day.waiting_rooms, key=lambda room: key(day, room)))

            return at_times(in_order)

        def optimum_if_disturbed(day: Day) -> PolicyAnswer:
            return self._optimum(day) if disturbed_rooms(day) else None

        safe: dict[str, Policy] = {
            "none": nothing,
            "habit": nothing,  # The simulation engine plays the habits itself.
            "advice": lambda day: best_steps(day, self.seed).schedule.changes,
        }
        unchecked: dict[str, Policy] = {
            "room-when-disturbed": lambda day: _in_turn(day, disturbed_rooms(day)),
            "rooms-by-name": all_rooms(lambda day, room: 0),
            "rooms-worst-first": all_rooms(lambda day, room: -sum(_delays(day, room))),
            "rooms-soonest-first": all_rooms(Day.free_from),
            "optimum-at-times": at_times(self._optimum),
            "optimum-when-disturbed": optimum_if_disturbed,
        }
        if known_policy(name) in safe:
            return safe[name]
        return lambda day: within_safeguards(day, changes_in(unchecked[name](day), day), self.seed)

    def _optimum(self, day: Day) -> PolicyAnswer:
        """Return the best schedule found in the time limit, and record the search's status."""
        solution = solve_as_a_step(day, self.time_limit)
        self.statuses.append(solution.status)
        return solution


def known_policy(name: str) -> str:
    """Return the name if a built-in policy has it, and raise `InputError` if none does."""
    if name not in POLICIES:
        raise InputError.of(f"There is no policy {quoted(name)}", suggest(name, POLICIES))
    return name
