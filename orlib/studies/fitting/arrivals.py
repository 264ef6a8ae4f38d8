"""Fitting `[arrivals]` to past days. The table holds rates and shares, and no patient's row."""

from __future__ import annotations

from typing import Any

import numpy as np
import polars as pl

from orlib.model.clock import DAY
from orlib.model.hospital import Hospital
from orlib.model.names import folded
from orlib.studies.fitting.durations import LEAST_CASES, finished
from orlib.studies.fitting.hours import roster_of

LEAST_DAYS = 5
"""Arrivals are fitted only if the list has at least this many days with finished cases."""
_PERCENTILES = (0, 10, 25, 50, 75, 90, 100)
_ENOUGH_BY_THE_HOUR = 400
"""With fewer cases than this, a rate holds for three hours."""
_RARE = 3
"""A specialty or a deadline with fewer cases than this is left out."""


def added_cases(cases: pl.DataFrame) -> pl.DataFrame:
    """Return the emergencies and other cases added on a past day, unless they were cancelled.

    The column `at` has the minute at which each became known, and `has_list` says whether its room
    had a list on that day.
    """
    past = finished(cases).select("date").unique()
    is_added = pl.col("emergency") | (pl.col("booked_at").fill_null(-1) >= 0)
    added = cases.join(past, "date", "semi").filter(is_added, ~pl.col("cancelled"))
    lists = cases.filter(~is_added).select("date", room=pl.coalesce("planned_room", "room"))
    has_list = pl.struct("date", "room").is_in(lists.to_struct().implode())
    at = pl.max_horizontal("arrival", "booked_at", 0).clip(0, DAY - 1)
    return added.with_columns(at=at, has_list=has_list)


def fit_arrivals(cases: pl.DataFrame, hospital: Hospital) -> dict[str, Any]:
    """Return the settings of `[arrivals]`, fitted to a list.

    With too few days there are none. With too few added cases there is at most the share of
    cancellations.
    """
    dates, added = finished(cases)["date"].drop_nulls().unique(), added_cases(cases)
    if len(dates) < LEAST_DAYS:
        return {}
    is_listed = ~pl.col("emergency") & pl.col("planned_start").is_not_null()
    on_the_day = pl.col("cancelled") & (pl.col("cancelled_at").fill_null(0) >= 0)
    listed = cases.filter(is_listed, pl.col("date").is_in(dates.implode()))
    table = _share_of(listed, on_the_day.mean().round(3))
    if len(added) < LEAST_CASES:
        return table
    table |= _share_of(added, pl.col("xray", "tissue").mean().round(2))
    sites = {folded(name): room.site for name, room in hospital.rooms.items() if room.site}
    if not sites:
        return table | _rates(added, dates) | _case_mix(added)
    rooms = added["room"].fill_null(added["planned_room"]).fill_null("")
    added = added.with_columns(pl.Series("site", [sites.get(folded(r)) for r in rooms], pl.String))
    at_sites = added.drop_nulls("site").sort("site").group_by("site", maintain_order=True)
    by_site = {site: _rates(rows, dates) | _case_mix(rows) for (site,), rows in at_sites}
    nowhere = added.filter(pl.col("site").is_null())
    table |= _rates(nowhere, dates) if len(nowhere) >= LEAST_CASES else {}
    return table | _case_mix(added) | {"sites": by_site}


def _share_of(cases: pl.DataFrame, shares: pl.Expr) -> dict[str, Any]:
    """Return some shares of the cases as settings, without those that are 0."""
    return {key: share for key, share in cases.select(shares).row(0, named=True).items() if share}


def _rates(added: pl.DataFrame, dates: pl.Series) -> dict[str, Any]:
    """Return the arrival rates for Monday to Friday, and for the weekend if the list has one."""
    is_weekend = pl.col("date").dt.weekday() > 5
    weekends = int((dates.dt.weekday() > 5).sum())
    if weekends in (0, len(dates)):
        return _rates_of(added, len(dates))
    weekend = _rates_of(added.filter(is_weekend), weekends)
    weekdays = {"weekdays": {"saturday": weekend, "sunday": weekend}}
    return _rates_of(added.filter(~is_weekend), len(dates) - weekends) | weekdays


def _rates_of(added: pl.DataFrame, days: int) -> dict[str, Any]:
    """Return the rates of the cases added on some number of days, and the extra rooms they used."""
    hours = 1 if len(added) >= _ENOUGH_BY_THE_HOUR else 3
    times = added["at"].to_numpy()
    counts = np.bincount(times[times > 0] // (60 * hours), minlength=24 // hours).tolist()
    spare = added.filter(~pl.col("has_list")).select("date", "room").drop_nulls().unique()
    return {
        "per_hour": roster_of(np.array([round(count / days / hours, 2) for count in counts])),
        "before_the_day": round(int((times == 0).sum()) / days, 2),
        "rooms_without_a_list": round(len(spare) / days),
    }


def _case_mix(added: pl.DataFrame) -> dict[str, Any]:
    """Return the settings for the added cases' specialties, booked lengths and deadlines.

    With too few cases only the specialties are given, and a site then uses the lengths and
    deadlines of the whole table.
    """
    kinds: dict[str, Any] = {"specialties": _shares(added["specialty"], len(added))}
    if len(added) >= LEAST_CASES:
        booked = added["expected_duration"]
        # The very shortest and longest bookings are left out.
        shares = {p: min(max(p / 100, 0.02), 0.98) for p in _PERCENTILES}
        kinds["minutes"] = {p: round(booked.quantile(q, "linear") or 0) for p, q in shares.items()}
        # The time to a deadline is rounded to half an hour.
        within = added.select(((pl.col("deadline") - pl.col("at")) / 30).round().clip(1) * 30)
        kinds["deadlines"] = _shares(within.to_series().cast(pl.Int64), len(added))
    return {key: value for key, value in kinds.items() if value}


def _shares(values: pl.Series, total: int) -> dict[str, float]:
    """Return each value's share of `total`, leaving out the rare values."""
    counts = values.drop_nulls().value_counts().sort(values.name).rows()
    # Rounding down keeps the sum within 1.
    return {str(value): 1000 * count // total / 1000 for value, count in counts if count >= _RARE}
