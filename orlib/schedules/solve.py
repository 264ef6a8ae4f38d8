"""Find the best schedule for the whole department."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable

from orlib.errors import InputError
from orlib.model.day import Day
from orlib.results.solution import Solution
from orlib.search.progress import Progress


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
