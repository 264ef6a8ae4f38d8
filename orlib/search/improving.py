"""What the second core does while SCIP seeks a proof: coolings, and a few rooms solved exactly.

Annealing puts rooms back one at a time, and so misses a schedule in which two rooms' cases have
to interlock. With all other rooms fixed, the program finds that in a few hundredths of a second.
"""

from __future__ import annotations

import time
from collections.abc import Collection, Iterator
from itertools import chain, cycle

from orlib.arrays import Floats
from orlib.scoring.score import Score
from orlib.search.annealing.local_search import LocalSearch
from orlib.search.problem import Picks, Problem
from orlib.search.program.formulation import Formulation, Goal
from orlib.search.program.reduction import reduce
from orlib.search.program.scip import GAP, Run, solve_program
from orlib.search.tasks import CANCELLED

COOLINGS = ((12, 0.6), (35, 1.0), (20, 0.8))
"""The steps per case and the first heat of each. All but the first repeat."""
SECONDS_A_PART = 0.15
MOST_TASKS_A_PART = 24


def keep_improving(search: LocalSearch, deadline: float) -> Iterator[None]:
    """A little more each time it is asked, for ever."""
    solved: set[tuple[object, ...]] = set()
    for steps, heat in chain(COOLINGS[:1], cycle(COOLINGS[1:])):
        yield from chain(search.cool(steps, heat, deadline), search.merge(), [None])
        for part in search.teams:
            tasks = [task for room in part for task in search.problem.rooms[room]]
            state = (*part, *(search.best[task] for task in tasks))
            has_time = time.perf_counter() + SECONDS_A_PART < deadline
            if (
                has_time
                and search.best_is_clean
                and len(tasks) <= MOST_TASKS_A_PART
                and state not in solved
            ):
                solved.add(state)
                until = time.perf_counter() + SECONDS_A_PART
                search.offer(_solve_part(search.problem, search.best, part, until))
                yield


def _solve_part(problem: Problem, picks: Picks, rooms: Collection[str], deadline: float) -> Picks:
    day = problem.day.standing_as(problem.starts(picks))
    movable = [op for op in day.waiting if op.room in rooms]
    part = Problem(day, movable, in_order=problem.in_order, may_cancel=True)
    below = Score(day, day.standing, frozenset()).total - GAP
    scope = reduce(part, {task: task.clean for task in part.tasks}, below)
    if scope is None:
        return picks
    formulation, better = Formulation(part, scope, Goal()), dict(picks)

    def keep(values: Floats, total: float) -> None:
        starts = part.starts(formulation.read(values))
        for task in (task for room in rooms for task in problem.rooms[room]):
            start = starts[task.op.id]
            better[task] = CANCELLED if start is None else int(task.starts.searchsorted(start))

    solve_program(formulation.matrix, Run(deadline, below, keep))
    own = ((task, pick) for task, pick in better.items() if pick != CANCELLED)
    # A night emergency may be given a later start here than the whole problem has.
    return better if all(pick < len(task.starts) for task, pick in own) else picks
