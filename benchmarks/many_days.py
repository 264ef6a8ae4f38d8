"""Days side by side on the local cores, and memory over many days."""

from collections.abc import Iterator

import orlib
from benchmarks.measuring import FRESH_SEED, apart, peak_megabytes, seconds
from benchmarks.synthetic import synthetic_cases, synthetic_hospital
from orlib.studies.past_day import PastDay, Row, figures
from orlib.studies.runner import Runner


def _replayed(past: PastDay) -> list[Row]:
    """Uses one core, unlike a search of the department."""
    return [figures(orlib.replay(past.view("hindsight"), "room-when-disturbed"))]


def _peak(days: int) -> float:
    cases = synthetic_cases(days=days, seed=FRESH_SEED)
    orlib.study("priorities", cases, synthetic_hospital(), at="14:00", jobs=1, time_limit=1)
    return peak_megabytes()


def many_days(quick: bool) -> Iterator[str]:
    cases, hospital = orlib.sample()
    dates = cases.dates[: 6 if quick else None]
    runners = (
        Runner(cases, hospital, dates, 1, jobs, None, None, lambda *_: None) for jobs in (1, 2)
    )
    serial, parallel = (seconds(lambda runner=runner: runner.each(_replayed)) for runner in runners)
    yield (
        f"{len(dates)} replays: two processes, their start included, are {serial / parallel:.2f} "
        "times as fast as one"
    )
    few, many = (9, 90) if quick else (27, 270)
    small, large = apart(_peak, few), apart(_peak, many)
    yield (
        f"a study of {many} days takes {large / small:.2f} times the memory of {few} "
        f"({large:.0f} MB)"
    )
