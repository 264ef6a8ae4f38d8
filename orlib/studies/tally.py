"""The figures of a day that several studies share, and their means and differences over days."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from statistics import fmean

import numpy as np
import polars as pl

from orlib.arrays import Floats, Ints
from orlib.model.clock import DAY
from orlib.model.day import Day, Operation
from orlib.model.settings import WEEKDAYS
from orlib.scoring.figures import RunTable, margin_of_error
from orlib.studies.past_day import Row

Done = Iterable[tuple[Operation, int]]
"""The cases that were done on a day, each with its start."""

WEEKDAY = pl.col("date").dt.weekday().replace_strict(range(1, 8), WEEKDAYS, default=None)
"""The name of a row's weekday, if it has a date."""
LATE = 30
"""An elective who starts more than this many minutes after the planned start counts as late."""
_FOR_EACH = {
    "elective_delay": "electives",
    "emergency_wait": "emergencies",
    "listed_emergency_wait": "listed_emergencies",
}
"""The figures that are means over patients, each with the column that counts those patients."""


def day_figures(table: RunTable) -> Row:
    """Return the figures that the studies take from a day with one run, as part of its row."""
    return {
        "overtime": int(table.overtime.sum()),
        "out_of_hours": int(table.out_of_hours.sum()),
        "emergency_wait": table.emergency_wait,
        "emergencies": table.emergencies,
    }


def delay_figures(done: Done) -> Row:
    """Return how late the cases with a planned start began on average, and how many there are."""
    starts = ((op.case.planned, start) for op, start in done if not op.case.is_from_yesterday)
    delays = [max(start - planned, 0) for planned, start in starts if planned is not None]
    mean, late = fmean(delays) if delays else None, sum(delay > LATE for delay in delays)
    return {"elective_delay": mean, "electives": len(delays), "late_electives": late}


def mean_of(name: str, days: pl.DataFrame) -> float | None:
    """Return a figure's mean over some days or their patients, or `None` if none of them has it."""
    return _mean_and_errors(name, days)[0]


def _mean_and_errors(name: str, days: pl.DataFrame) -> tuple[float | None, Floats]:
    """Return a figure's mean, and what each day adds to the error of that mean."""
    values = days[name].to_numpy().astype(float)
    weights = days[_FOR_EACH[name]].to_numpy() if name in _FOR_EACH else ~np.isnan(values)
    known = np.nan_to_num(values)
    if not weights.any():
        return None, np.zeros(len(days))
    mean = float(np.average(known, weights=weights))
    return mean, (known - mean) * weights / weights.mean()


def against(name: str, before: pl.DataFrame, after: pl.DataFrame) -> tuple[float | None, ...]:
    """Return a figure's two means on the same days, its rise, and the rise's 95% interval.

    The interval comes from each day's difference, so what the two sides share cancels out. With
    only one day, both of its ends are `None`.
    """
    was, errors_before = _mean_and_errors(name, before)
    now, errors_after = _mean_and_errors(name, after)
    if was is None or now is None:
        return was, now, None, None, None
    if len(before) < 2:
        return was, now, now - was, None, None
    margin = margin_of_error(errors_after - errors_before)
    return was, now, now - was, now - was - margin, now - was + margin


def difference_text(row: Row, decimals: int) -> str:
    """Write a row's `difference` with any interval from `low` to `high`: "-12 (-20 to -4)"."""
    rounded = (round(row[key] or 0, decimals) + 0.0 for key in ("difference", "low", "high"))
    mean, low, high = (f"{number:{'+' if number else ''},.{decimals}f}" for number in rounded)
    return mean if row["low"] is None or low == high else f"{mean} ({low} to {high})"


def at_work(day: Day, done: Done, site: str | None = None) -> Ints:
    """Return `rooms_at_work` for the cases that were done on a day, at one site or at all."""
    there = ((op, start) for op, start in done if site in (None, day.rooms[op.room].site))
    return rooms_at_work((op.room, start, start + op.minutes_in_room) for op, start in there)


def rooms_at_work(stays: Iterable[tuple[str, int, int]], minutes: int = DAY) -> Ints:
    """Return how many rooms have a patient in each minute, from each stay's room, start and end.

    A log may have two patients in a room at once, and the room still has only one team.
    """
    is_busy = defaultdict[str, Ints](lambda: np.zeros(minutes, np.int64))
    for room, start, end in stays:
        is_busy[room][max(start, 0) : max(end, 0)] = 1
    return sum(is_busy.values(), np.zeros(minutes, np.int64))
