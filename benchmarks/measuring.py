"""The days that the benchmarks use, and their clocks."""

import csv
import math
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from loky import ProcessPoolExecutor

import orlib
from benchmarks.synthetic import synthetic_cases, synthetic_hospital

FRESH_SEED = 2028
"""Of synthetic days that nothing was tuned on."""


def known(name: str) -> list[dict[str, str]]:
    path = Path(__file__).parent.parent / "tests" / "known" / name
    return list(csv.DictReader(path.read_text().splitlines()))


def days(at: str, quick: bool, step: int = 15, fresh: bool = False) -> list[orlib.Day]:
    """The sample's 27 or as many fresh ones; when quick, every ninth."""
    cases, hospital = orlib.sample()
    cases = synthetic_cases(days=27, seed=FRESH_SEED) if fresh else cases
    hospital = hospital.replace(day={"step": step})
    return [
        orlib.view(cases, hospital, date=date, at=at, known_ends=True)
        for date in cases.dates[:: 9 if quick else 1]
    ]


def large_day(rooms: int) -> orlib.Day:
    cases = synthetic_cases(rooms, seed=FRESH_SEED)
    return orlib.view(cases, synthetic_hospital(rooms), at="10:00", known_ends=True)


@cache
def warm_up() -> None:
    """Imports are not what is measured."""
    orlib.solve(days("14:00", quick=True)[0])


def seconds(work: Callable[[], object], best_of: int = 1) -> float:
    def once() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return min(once() for _ in range(best_of))


def peak_megabytes() -> float:
    """Of this process. Not a number, except on Linux."""
    status = Path("/proc/self/status")
    if not status.exists():
        return math.nan
    return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3


def apart(work: Callable[..., Any], *arguments: Any) -> Any:
    """In a process of its own, whose peak memory is that of this work."""
    with ProcessPoolExecutor(1) as process:
        return process.submit(work, *arguments).result()
