"""From 10 rooms to 100."""

import math
import threading
import time
import tracemalloc
from collections.abc import Iterator

import orlib
from benchmarks.measuring import apart, large_day, peak_megabytes, seconds, warm_up
from benchmarks.synthetic import fullest_day
from orlib.search.annealing.layout import lay_out
from orlib.search.bounding.reduction import Reduction
from orlib.search.options import in_turn
from orlib.search.problem import Problem
from orlib.search.program.formulation import Formulation, Goal


def _build(day: orlib.Day) -> int:
    from orlib.search.program.scip import as_cvxpy

    problem = Problem(day, day.waiting, in_order=(), may_cancel=True)
    clean = {task: task.in_limits for task in problem.tasks}
    scope = Reduction(problem, lay_out(problem), clean).scope(float("inf"))
    as_cvxpy(Formulation(problem, scope, Goal()).matrix)[0].get_problem_data("SCIP")
    return sum(int(starts.sum()) for starts in scope.starts.values())


def _solved(rooms: int, time_limit: float) -> str:
    warm_up()
    day = large_day(rooms)
    found, turns = orlib.solve(day, time_limit=time_limit), list(in_turn(day))[-1].best
    return (
        f"{rooms} rooms, {len(day.cases)} cases, {time_limit} s: {found.status} after "
        f"{found.seconds:.2f} s, "
        f"total {found.total:.2f} with {len(found.clashes)} broken rules, against "
        f"{turns.total:.2f} "
        f"with {len(turns.clashes)} for the rooms in turn; {peak_megabytes():.0f} MB"
    )


def _fullest() -> str:
    warm_up()
    day = orlib.view(fullest_day(), orlib.Hospital().replace(day={"step": 1}), at="10:00")
    seen = []
    found = orlib.solve(day, time_limit=10, progress=seen.append)
    first = next((report.elapsed for report in seen if report.best is not None), math.inf)
    return (
        f"{len(day.cases)} cases at step 1: within the rules after {first:.1f} s, {found.status} "
        f"after {found.seconds:.2f} s; {peak_megabytes():.0f} MB"
    )


def scale(quick: bool) -> Iterator[str]:
    warm_up()
    built = []
    for day in (large_day(10), large_day(100)):
        taken = seconds(lambda day=day: _build(day), best_of=3)
        tracemalloc.start()
        starts = _build(day)
        built.append((len(day.waiting), starts, taken, tracemalloc.get_traced_memory()[1]))
        tracemalloc.stop()
    ratios = (large / small for small, large in zip(*built, strict=True))
    told = "cases {:.1f}, starts {:.1f}, time {:.1f}, memory {:.1f}".format(*ratios)
    yield f"building, 100 rooms over 10: {told}"
    for rooms, time_limit in ((10, 10), (100, 10), (100, 1), (200, 3))[: 2 if quick else None]:
        yield apart(_solved, rooms, time_limit)
    yield apart(_fullest)

    stop, stopped = threading.Event(), []
    threading.Timer(5, lambda: (stopped.append(time.perf_counter()), stop.set())).start()
    orlib.solve(large_day(100), stop=stop)
    yield f"100 rooms, stopped after 5 s: answered {time.perf_counter() - stopped[0]:.2f} s later"
