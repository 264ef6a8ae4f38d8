"""The durations study in words and charts."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from orlib.errors import plural
from orlib.model.durations import Durations
from orlib.present.plots import charts
from orlib.studies.durations import ENOUGH, EVERY
from orlib.studies.fitting.comments import lengths_basis
from orlib.studies.fitting.durations import LEAST_CASES
from orlib.studies.result import StudyWords
from orlib.studies.tally import Frames

_OFF_PER_CENT = 10
"""A procedure's bookings count as wrong if its hours differ by more than this from them."""
_BARS = 15


def words(frames: Frames, fitted: Durations, count: int, group: str) -> StudyWords:
    """Return the durations study's text, and a chart of the bookings that are furthest off.

    `fitted` is the fit to `count` finished cases. `group` is "procedure", or "specialty" if the
    list names no procedures.
    """
    check, bookings = frames["check"], frames["bookings"]
    worst, basis = bookings.head(_BARS), lengths_basis(count, is_booked=True)
    series = {"hours over": worst["hours_over"]}
    title, unit = "Bookings that are furthest off", "hours longer than booked"
    usual = f"The middle case takes {fitted.bias:.0%} of its booked length."

    return StudyWords(
        title="Lengths",
        summary=[
            *_furthest_off(bookings, group),
            *([usual] if count >= LEAST_CASES else []),
            _on_later_days(check),
            basis,
        ],
        _headers={"procedure": group, "per_cent_off": "median, per cent over"},
        charts={"bookings": charts.bars(title, worst["procedure"], series, unit)},
        method=[
            "The check fits the first half of the days and is tried on the rest. Each case's "
            f"end is estimated every {EVERY} minutes while it runs; the range should hold 80% of "
            "the ends.",
            f"A {group} is listed if it has at least {ENOUGH} finished cases. Hours over is the "
            "time taken less the time booked, summed over its cases.",
        ],
    )


def _furthest_off(bookings: pl.DataFrame, group: str) -> Iterator[str]:
    """Yield which group is furthest from its booked hours, and how many groups are far off."""
    off = len(bookings.filter(pl.col("per_cent_over").abs() > _OFF_PER_CENT))
    of_all = plural(len(bookings), group, "specialties" if group == "specialty" else None)
    for worst in bookings.head(1).filter(pl.col("hours_over") != 0).to_dicts():
        way = "longer" if worst["hours_over"] > 0 else "less"
        yield (
            f"{worst['procedure']} took {abs(worst['hours_over']):,.0f} hours {way} than booked in "
            f"all ({worst['per_cent_over']:+.0f}%), which is the largest difference. The booked "
            f"hours are off by more than {_OFF_PER_CENT}% for {off} of {of_all}."
        )


def _on_later_days(check: pl.DataFrame) -> str:
    """Return a sentence on how well the fitted lengths predict ends on days that they never saw.

    `check` comes from fitting the first half of the list's days and testing on the later half.
    """
    if check.is_empty():
        return "A check on later days needs at least two days with finished cases."
    booked, _, fit, *predicted = check.iter_rows(named=True)
    return (
        f"On later days the fit misses a running case's end by {fit['minutes_off']:.1f} minutes, "
        f"against {booked['minutes_off']:.1f} for the booked length."
    ) + "".join(
        f" The list's own predictions miss by {row['minutes_off']:.1f}, and their 80% ranges hold "
        f"{row['per_cent_in_range']:.0f}% of the time."
        for row in predicted
    )
