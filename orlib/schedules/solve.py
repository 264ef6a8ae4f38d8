"""The public function `solve`, which finds the best schedule for the whole department."""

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
    """Raise `InputError` unless a time limit is a finite number of seconds above 0."""
    if not 0 < seconds < math.inf:
        raise InputError.of(
            f"The time limit cannot be {seconds}", "Give a number of seconds above 0."
        )


def solve(
    day: Day,
    *,
    time_limit: float = 30,
    keep_order: bool = False,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Solution:
    """Find the department's optimum, or the best schedule that the time limit allows.

    Parameters
    ----------
    day
        The view of the day.
    time_limit
        The most seconds to search for.
    keep_order
        Whether each room's announced cases must keep their order.
    progress
        A function that is called with the search's progress, about ten times a second.
    stop
        An event that ends the search with the best schedule so far when it is set. Ctrl-C does the
        same.

    Returns
    -------
    Solution
        The schedule and its `status`. It is a fallback if no schedule within the rules was found.

    Raises
    ------
    InputError
        If the time limit is not a finite number above 0.

    Examples
    --------
    >>> orlib.solve(day).status
    'optimal'
    """
    check_time_limit(time_limit)
    # cvxpy takes a second or two to import, which nothing else should wait for.
    from orlib.search.optimum import find_optimum, get_ready

    get_ready(day)
    began = time.perf_counter()
    result = find_optimum(
        day, keep_order=keep_order, time_limit=time_limit, progress=progress, stop=stop
    )
    return Solution(
        day=day,
        starts=result.score.starts,
        rooms=result.score.rooms,
        status=result.status,
        bound=result.bound,
        seconds=time.perf_counter() - began,
        keep_order=keep_order,
        concessions=tuple(result.concessions),
        notes=tuple(result.notes),
    )


def solve_as_a_step(day: Day, time_limit: float, keep_order: bool = False) -> Solution:
    """Solve a day within longer work, so that Ctrl-C ends that work and not only this search."""
    interrupted = threading.Event()
    solution = solve(day, time_limit=time_limit, keep_order=keep_order, stop=interrupted)
    if interrupted.is_set():
        raise KeyboardInterrupt
    return solution
