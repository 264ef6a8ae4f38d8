"""The paper's schedules, as results: the standing one, a room's options, and the optimum."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping

from orlib.errors import InputError
from orlib.model.clock import ClockTime, minutes_of
from orlib.model.day import Day
from orlib.results.options import Options
from orlib.results.scored import MadeByHand, ScoredSchedule
from orlib.results.solution import Solution
from orlib.search.progress import Progress
from orlib.search.room.enumerator import best_for_room

MOST_OPTIONS = 1_000


def check(day: Day, starts: Mapping[str, ClockTime | None] | None = None) -> ScoredSchedule:
    """Scores the standing schedule, or that with some `starts` changed. `None` cancels a case.

    Gives a `ScoredSchedule`, whatever it breaks. Raises `InputError` for a case that is not
    waiting, or a start that is no time.

    >>> orlib.check(day, {"C01-13": None}).cancellations
    1
    """
    changed = {}
    for case, start in (starts or {}).items():
        op = day.waiting_named(case)
        changed[op.id] = None if start is None else minutes_of(start, op.id)
    kind = MadeByHand if changed else ScoredSchedule
    return kind(day, {**day.standing, **changed}, frozenset(day.rooms))


def options(day: Day, room: str | int, count: int = 3) -> Options:
    """The best schedules for one room, while the other rooms go on as they stand.

    Gives `Options` with up to `count` of them. Raises `InputError` for an unknown room, or one
    with too many unannounced emergencies to try in every order.

    >>> list(orlib.options(day, room=3, count=2).offers)
    ['option 1', 'option 2']
    """
    if not 1 <= count <= MOST_OPTIONS:
        raise InputError.of(f"{count} is no number of options", f"Ask for 1 to {MOST_OPTIONS:,}.")
    began = time.perf_counter()
    name = day.room_named(room)
    found = best_for_room(day, name, count)
    offers = tuple(map(ScoredSchedule.of, found.options))
    fallback = ScoredSchedule.of(found.fallback) if found.fallback else None
    standing, concessions = ScoredSchedule.standing_on(day), tuple(found.concessions)
    return Options(day, name, standing, offers, fallback, concessions, time.perf_counter() - began)


def in_turn(day: Day, count: int = 1, rooms: list[str] | None = None) -> Iterator[Options]:
    """Each room's options, once the rooms before it have taken their best."""
    for room in day.waiting_rooms if rooms is None else rooms:
        found = options(day, room, count)
        day = day.standing_as(found.best.starts)
        yield found


def check_time_limit(seconds: float) -> None:
    if not 0 < seconds < math.inf:
        raise InputError.of(f"{seconds} is no time limit", "Give seconds, above 0.")


def solve(
    day: Day,
    *,
    time_limit: float = 30,
    keep_order: bool = False,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Solution:
    """The department's optimum, or the best schedule found in `time_limit` seconds.

    `progress` is called about ten times a second. Setting `stop`, or Ctrl-C, ends the search with
    the best schedule so far.

    With `keep_order`, each room's announced cases keep their order. Gives a `Solution`, which is
    a fallback if no schedule meets the rules. Raises `InputError` for a time limit of 0 or less.

    >>> orlib.solve(day).status
    'optimal'
    """
    check_time_limit(time_limit)
    # cvxpy takes a second or two to import, which nothing else should wait for.
    from orlib.search.optimum import find_optimum, get_ready

    get_ready(day)
    began = time.perf_counter()
    found = find_optimum(
        day, keep_order=keep_order, time_limit=time_limit, progress=progress, stop=stop
    )
    return Solution(
        day=day,
        starts=found.score.starts,
        rooms=found.score.rooms,
        status=found.status,
        bound=found.bound,
        seconds=time.perf_counter() - began,
        keep_order=keep_order,
        concessions=tuple(found.concessions),
        notes=tuple(found.notes),
    )


def solve_as_a_step(day: Day, time_limit: float, keep_order: bool = False) -> Solution:
    """For a search within longer work, which Ctrl-C should end and not just hurry."""
    interrupted = threading.Event()
    solution = solve(day, time_limit=time_limit, keep_order=keep_order, stop=interrupted)
    if interrupted.is_set():
        raise KeyboardInterrupt
    return solution
