"""The public function `solve`, which finds the best schedule for the whole department."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from orlib.errors import InputError
from orlib.model.day import Day
from orlib.search import remedies
from orlib.search.check import ScoredSchedule
from orlib.search.progress import Progress, Status
from orlib.shown import rounded


@dataclass(frozen=True, repr=False)
class Solution(ScoredSchedule):
    """The best schedule found for the whole department, with the search's `status`.

    If the status is `"infeasible"` or `"unknown"`, the schedule is a fallback, which breaks rules.
    """

    status: Status
    bound: float | None
    """A lower bound: no schedule that meets every rule has a lower total."""
    seconds: float
    """How long the search took."""
    keep_order: bool
    concessions: tuple[str, ...]
    """The pins and orders that the fallback could not keep."""
    notes: tuple[str, ...]

    @property
    def is_fallback(self) -> bool:
        """Whether no schedule within the rules was found."""
        return self.status in ("infeasible", "unknown")

    @cached_property
    def standing(self) -> ScoredSchedule:
        """The schedule that stands if nobody decides."""
        return ScoredSchedule.standing_on(self.day)

    @cached_property
    def remedies(self) -> list[str]:
        """Sentences on what would be enough to meet every rule, if that is proven impossible.

        They are searched for when this is first read, so that `solve` keeps its time limit and a
        policy that never reads them does not pay for them.
        """
        if self.status != "infeasible":
            return []
        return remedies.for_department(self, self.keep_order)

    @property
    def offers(self) -> dict[str, ScoredSchedule]:
        """The schedule under the name for its status: "optimum", "best found" or "fallback"."""
        names = {"optimal": "optimum", "feasible": "best found"}
        return {names.get(self.status, "fallback"): self}

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        return super().to_dict() | {
            "status": self.status,
            "bound": None if self.bound is None else rounded(self.bound),
            "seconds": round(self.seconds, 6),
            "advice": self.advice,
            "concessions": list(self.concessions),
            "remedies": self.remedies,
            "played_out": self._played_out(),
        }


def check_time_limit(seconds: float) -> None:
    """Raise `InputError` unless a time limit is a finite number of seconds above 0."""
    if not 0 < seconds < math.inf:
        remedy = "Give a number of seconds above 0."
        raise InputError.of(f"The time limit cannot be {seconds}", remedy)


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
    from orlib.search.optimum import Optimiser, get_ready

    get_ready(day)
    search = Optimiser(day, keep_order, time_limit)
    starts, status, bound = search.run(progress or (lambda _: None), stop or threading.Event())
    concessions, notes = tuple(search.problem.concessions), tuple(search.notes)
    rooms, seconds = frozenset(day.rooms), search.seconds
    return Solution(day, starts, rooms, status, bound, seconds, keep_order, concessions, notes)


def solve_as_a_step(day: Day, time_limit: float, keep_order: bool = False) -> Solution:
    """Solve a day within longer work, so that Ctrl-C ends that work and not only this search."""
    interrupted = threading.Event()
    solution = solve(day, time_limit=time_limit, keep_order=keep_order, stop=interrupted)
    if interrupted.is_set():
        raise KeyboardInterrupt
    return solution
