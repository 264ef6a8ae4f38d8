"""The durations study in words and charts."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from orlib.errors import plural
from orlib.model.hospital import Durations
from orlib.present.blocks import Chart
from orlib.present.first_hospital import lengths_basis
from orlib.present.plots import charts
from orlib.results.study import StudyWords
from orlib.simulation.fitting import LEAST_CASES
from orlib.studies.durations import ENOUGH, EVERY
from orlib.studies.tally import Frames

_OFF, _CHARTED = 10, 15


def words(frames: Frames, fitted: Durations, count: int) -> StudyWords:
    check, bookings = frames["check"], frames["bookings"]
    worst, basis = bookings.head(_CHARTED), lengths_basis(count, is_booked=True)
    series = {"per cent off": worst["per_cent_off"].to_list()}
    title, unit = "Bookings that are furthest off", "per cent longer than booked"

    return StudyWords(
        title="Lengths",
        summary=[*_summary(bookings, check, fitted if count >= LEAST_CASES else None), basis],
        charts={
            "bookings": Chart(
                lambda: charts.bars(title, worst["procedure"].to_list(), series, unit)
            )
        },
        method=[
            "The check fits the first half of the days and is tried on the rest. Each case's "
            "end is "
            f"estimated every {EVERY} minutes while it runs; the range should hold 80% of the "
            "ends.",
            f"A procedure is listed if it has at least {ENOUGH} finished cases.",
        ],
    )


def _summary(
    bookings: pl.DataFrame, check: pl.DataFrame, fitted: Durations | None
) -> Iterator[str]:
    if fitted:
        yield f"The middle case takes {fitted.bias:.0%} of its booked length."
    off = bookings.filter(pl.col("per_cent_off").abs() > _OFF)
    for worst in off.head(1).iter_rows(named=True):
        yield (
            f"{len(off)} of {plural(len(bookings), 'procedure')} are off by more than {_OFF}%; "
            f"{worst['procedure']} the most, at {worst['per_cent_off']:+.0f}%."
        )
    if check.is_empty():
        yield "A check on later days needs at least two days with finished cases."
        return
    booked, _, fit = check.iter_rows(named=True)
    yield (
        f"On later days the fit misses a running case's end by {fit['minutes_off']:.1f} minutes, "
        f"against {booked['minutes_off']:.1f} for the booked length."
    )
