"""The monthly report: how often its charts are right, and how it grows with the months."""

import datetime as dt
import random
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

import polars as pl
from loky import ProcessPoolExecutor

import orlib
from benchmarks.measuring import FRESH_SEED, apart, peak_megabytes, seconds
from orlib.model.case import Case

MONDAY = dt.date(2027, 1, 4)
HOURS = orlib.Hospital().replace(day={"open": "08:00", "close": "16:00"})


def steady_weeks(
    weeks: int, seed: int, rooms: int = 10, slower: int = 0, booked: tuple[int, int] = (45, 150)
) -> orlib.CaseList:
    """Synthetic weeks that differ only by chance, but for `slower` turnovers in the last four."""
    pick, days = random.Random(seed), []
    for number in (n for n in range(7 * weeks) if n % 7 < 5):
        cases, extra = [], slower * (number >= 7 * (weeks - 4))
        for room in range(1, rooms + 1):
            planned, start = 480, 480 + round(pick.expovariate(1 / 6))
            while planned < 840:
                length = pick.randint(*booked)
                end = start + round(length * pick.lognormvariate(0, 0.25))
                times = {"planned_start": planned, "actual_start": start, "actual_end": end}
                name = f"{number}-{len(cases)}"
                cases.append(Case(id=name, room=str(room), expected_duration=length, **times))
                planned += length + 20
                start = max(end + round(pick.lognormvariate(3.2, 0.4)) + extra, planned - 45)
        days.append(orlib.CaseList.of(cases, MONDAY + dt.timedelta(number)).in_minutes)
    return orlib.CaseList(pl.concat(days))


def _last_month(seed: int, slower: int) -> pl.DataFrame:
    cases, month = steady_weeks(24, seed, slower=slower), f"{MONDAY + dt.timedelta(weeks=20)}.."
    found = orlib.study("kpis", cases, HOURS, dates=month, jobs=1)
    return found.frames["control"].filter(~pl.col("baseline"))


def charts(quick: bool) -> Iterator[str]:
    seeds = range(FRESH_SEED, FRESH_SEED + (10 if quick else 100))
    with ProcessPoolExecutor() as workers:
        steady, slower = (
            list(workers.map(_last_month, seeds, [minutes] * len(seeds))) for minutes in (0, 3)
        )
    yield (
        f"of {len(seeds)} steady months, {fmean(m['changed'].any() for m in steady):.0%} are told "
        f"of a change, and {fmean(m['signal'].mean() for m in steady):.1%} of the points are marked"
    )
    found = fmean(month.filter(figure="turnover")["changed"].any() for month in slower)
    yield f"turnovers that are 3 minutes slower are found in {found:.0%} of the months"


def _report(weeks: int) -> tuple[float, float]:
    cases = steady_weeks(weeks, FRESH_SEED, rooms=40)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "report.html")
        took = seconds(lambda: orlib.report(orlib.study("kpis", cases, HOURS, jobs=1), path))
    return took, peak_megabytes()


def months(quick: bool) -> Iterator[str]:
    (short, small), (long, large) = apart(_report, 4), apart(_report, 40)
    yield (
        f"a report on 40 weeks of 40 rooms takes {long / short:.1f} times the time of 4 weeks "
        f"({long:.1f} s), and {large / small:.2f} times the memory ({large:.0f} MB)"
    )
