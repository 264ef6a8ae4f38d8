"""Forecasts of a real hospital's days: python -m benchmarks.real_forecasts OR_Model_Final_PSH.XLSX

The file is as for `real_year`. Settings are fitted to January to June, and judged on the weekdays
of July and August.
"""

import argparse
import datetime as dt
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import polars as pl
from scipy.optimize import minimize
from scipy.special import expit

import orlib
from benchmarks.earlier import at_commit
from orlib.model.clock import to_minutes
from orlib.model.frames import with_clock_times
from orlib.simulation.likely import booked_until
from orlib.simulation.ranges import real_end, rooms_really_at_work

_FITTED_UNTIL, _JUDGED_UNTIL = dt.date(2019, 6, 30), dt.date(2019, 8, 31)
_HOURS = ("15:00", "17:00", "19:00")
_RELEASE = "80af418"
_REPLAYS = """
import json, sys, time, orlib
cases = orlib.read_cases(sys.argv[1])
hospital = orlib.init(sys.argv[1], sys.argv[2], overwrite=True)
days = [orlib.view(cases, hospital, date=d, at="hindsight") for d in cases.dates if d.weekday() < 5]
def seconds(day):
    began = time.perf_counter()
    orlib.replay(day, "habit")
    return time.perf_counter() - began
print(json.dumps(sum(min(seconds(day), seconds(day)) for day in days) / len(days)))
"""


def _regression(cases: orlib.CaseList, hour: int, judged: list[dt.date]) -> float:
    """The mean error of a linear regression on counts of the booked work."""
    dates = [date for date in cases.dates if date.weekday() < 5]
    booked, real = [], []
    for date in dates:
        listed = cases.on(date)
        plan = [c for c in listed if c.planned is not None and (c.booked_at or -1) < 0]
        ends = [(c.listed_room, c.planned + c.expected_duration) for c in plan]
        late = (len({room for room, end in ends if end > hour - ago}) for ago in (0, 60, 120, 240))
        booked.append([1, len(plan), sum(c.expected_duration for c in plan) / 60, *late])
        real.append(rooms_really_at_work(listed, hour))
    booked, real = np.array(booked), np.array(real)
    is_earlier, is_judged = np.array(dates) <= _FITTED_UNTIL, np.isin(dates, judged)
    factors = np.linalg.lstsq(booked[is_earlier], real[is_earlier])[0]
    return np.abs(booked @ factors - real)[is_judged].mean()


def _lists_regression(cases: orlib.CaseList, found: orlib.Study, judged: list[dt.date]) -> str:
    """Regressions on each list's booked end, cases and minutes, for the same lists and hours."""
    rows = []
    for date in (d for d in cases.dates if d.weekday() < 5 and (d <= _FITTED_UNTIL or d in judged)):
        day = orlib.view(cases, found.calibrated, date=date, at="plan")
        for room in day.waiting_rooms:
            if (ended := real_end(day, room)) is not None:
                closes, ops = day.rooms[room].close, day.queue(room)
                booked = booked_until(day, room) - closes, 60 * len(ops), sum(o.length for o in ops)
                rows.append((date in judged, ended - closes, 60, *booked))
    table = np.array(rows, float)
    is_judged, late, terms = table[:, 0] > 0, table[:, 1], table[:, 2:] / 60
    past = ~is_judged
    errors = terms @ np.linalg.lstsq(terms[past], late[past])[0] - late
    odds = minimize(
        lambda w: np.logaddexp(0, np.where(late > 0, -1, 1) * (terms @ w))[past].mean(), np.zeros(4)
    ).x
    brier = np.square(expit(terms @ odds) - (late > 0))[is_judged].mean()
    return f"regressions: error {np.abs(errors[is_judged]).mean():.1f}, Brier score {brier:.3f}"


def figures(cases: orlib.CaseList) -> Iterator[str]:
    dates = [
        d for d in cases.dates if d <= _FITTED_UNTIL or (d <= _JUDGED_UNTIL and d.weekday() < 5)
    ]
    found = orlib.study("forecasts", cases, dates=dates, until=_FITTED_UNTIL)
    judged = found.frames["days"]["date"].unique().to_list()
    yield f"lists: {found.frames['lists'].to_dicts()}; {_lists_regression(cases, found, judged)}"
    yield f"overtime: {found.frames['overtime'].to_dicts()}"
    for row in (
        with_clock_times(found.frames["rooms_at_work"])
        .filter(pl.col("time").is_in(_HOURS))
        .to_dicts()
    ):
        rival = _regression(cases, to_minutes(time := row.pop("time")), judged)
        said = ", ".join(f"{name} {value:.2f}" for name, value in row.items())
        yield f"rooms at work at {time}: {said}; a regression's error {rival:.2f}"
    for row in found.frames["starts"].to_dicts():
        kind, ratio = row.pop("cases"), row["error"] / row["error_as_booked"]
        yield f"{kind}: {', '.join(f'{n} {v:.1f}' for n, v in row.items())}; ratio {ratio:.3f}"


def replays(cases: orlib.CaseList) -> str:
    """Each release fits its own settings to the same three weeks."""
    weeks = pl.col("date").is_between(dt.date(2019, 6, 3), dt.date(2019, 6, 23))
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "cases.csv"), Path(folder, "hospital.toml")
        orlib.write_cases(orlib.CaseList(cases.in_minutes.filter(weeks)), files[0])
        then, now = (at_commit(commit, _REPLAYS, *files) for commit in (_RELEASE, None))
    return f"a weekday under habit: {now:.3f} s, {then / now:.1f} times as fast as {_RELEASE}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("export", type=Path)
    year = orlib.read_cases(parser.parse_args().export, skip_bad_rows=True)
    for line in figures(year):
        print(line, flush=True)
    print(replays(year))
