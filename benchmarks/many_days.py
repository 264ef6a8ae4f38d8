"""Days side by side on the local cores, and memory over many days."""

from collections.abc import Iterator

from loky import get_reusable_executor

import orlib
from benchmarks.measuring import FRESH_SEED, apart, peak_megabytes, seconds
from benchmarks.synthetic import synthetic_cases, synthetic_hospital
from orlib.studies.past_day import PastDay, Row, figures
from orlib.studies.runner import Runner


def _replayed(past: PastDay, policy: str) -> list[Row]:
    """Uses one core, unlike a search of the department."""
    return [figures(orlib.replay(past.view("hindsight"), policy))]


def _speed_up(policy: str, days: int) -> str:
    cases, hospital = orlib.sample()

    def taken(jobs: int) -> float:
        runner = Runner(cases, hospital, cases.dates[:days], 1, jobs, None, None, lambda *_: None)
        return seconds(lambda: runner.each(_replayed, [{"policy": policy}]))

    serial, parallel = taken(1), taken(2)
    get_reusable_executor().shutdown()
    return (
        f"{serial:.0f} s of work: two processes are {serial / parallel:.2f} times as fast, their "
        "start included"
    )


def _peak(days: int) -> float:
    cases = synthetic_cases(days=days, seed=FRESH_SEED)
    orlib.study("priorities", cases, synthetic_hospital(), at="14:00", jobs=1, time_limit=1)
    return peak_megabytes()


def many_days(quick: bool) -> Iterator[str]:
    yield _speed_up("room-when-disturbed", 27)
    if not quick:
        yield _speed_up("advice", 14)
    few, many = (9, 90) if quick else (27, 270)
    small, large = apart(_peak, few), apart(_peak, many)
    yield (
        f"a study of {many} days takes {large / small:.2f} times the memory of {few} "
        f"({large:.0f} MB)"
    )
