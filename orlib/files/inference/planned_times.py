"""Finding the planned start and the booked length."""

from __future__ import annotations

import numpy as np

from orlib.arrays import Floats
from orlib.files.inference.evidence import (
    ENOUGH_ROWS,
    NEARLY_ALL,
    SampledColumn,
    correlation,
    median_of,
    minutes_between,
    share,
)
from orlib.files.inference.timetable import (
    PLANNED_FROM,
    SAME_MOMENT_WITHIN,
    ListedTimes,
    Span,
    agrees_with,
    is_called_actual,
)


def may_be_planned(timetable: ListedTimes, column: SampledColumn, actual: Span | None) -> bool:
    """Return whether a column's header and values allow it to be the planned start.

    `actual` is the span of the actual times, if they have been found.
    """
    if "planned_start" in timetable.reading.settled:
        return column is timetable.reading["planned_start"]
    if is_called_actual(column) or column.says("end") or column is timetable.reading["planned_end"]:
        return False
    assert column.times is not None
    gaps = timetable.lists.until_the_next(column.times)
    if share(gaps == 0, np.isfinite(gaps)) > 0.3:  # A session's start is the same for its cases.
        return False
    if actual is not None:
        is_near = median_of(abs(minutes_between(actual.start, column))) <= 120
        is_actual = column in (actual.start, actual.end)
        if is_actual or is_inside(column, actual.start, actual.end) or not is_near:
            return False
    if column.says("planned") or (column.says("start", "date") and actual is None):
        return True
    return timetable.roundness(column) >= PLANNED_FROM


def is_inside(
    column: SampledColumn, start: SampledColumn | None, end: SampledColumn | None
) -> bool:
    """Return whether a column's time is nearly always between two others, as an incision is."""
    if start is None or end is None or any(c.times is None for c in (column, start, end)):
        return False
    after, before = minutes_between(start, column), minutes_between(end, column)
    return share((after > 0) & (before < 0), np.isfinite(after + before)) > 0.95


def find_the_planned_start(timetable: ListedTimes, actual: Span | None) -> SampledColumn | None:
    """Find the column of planned starts, record it in the reading, and return it if any.

    Of the columns that may be planned and lie nearest the actual start, it is the roundest.
    """
    reading = timetable.reading
    starts = [column for column in timetable.times if may_be_planned(timetable, column, actual)]
    if not starts:
        return None
    most_rows = max(column.is_filled.sum() for column in starts)
    starts = [column for column in starts if column.is_filled.sum() >= 0.5 * most_rows]
    starts = [column for column in starts if column.says("planned")] or starts
    ends = {span.end for span in timetable.spans if span.start in starts}
    starts = [column for column in starts if column not in ends] or starts
    if actual is not None:
        # A case typically enters the room about five minutes after its planned start.
        late_by = {c: abs(median_of(minutes_between(c, actual.start)) - 5) for c in starts}
        nearest = min(late_by.values())
        starts = [c for c in starts if late_by[c] < nearest + SAME_MOMENT_WITHIN]
    start = max(starts, key=timetable.roundness)
    is_named = start.says("planned", "start") or any(c.says("end") for c in timetable.times)
    is_sure = len(starts) == 1 and (is_named or reading.rows >= ENOUGH_ROWS)
    reading.take(
        "planned_start", start, "its times are round numbers", is_sure=is_sure, among=starts
    )
    return start


def find_the_booked_length(
    timetable: ListedTimes, start: SampledColumn, actual: Span | None
) -> None:
    """Find the column of booked lengths or planned ends, and record it in the reading.

    A booked length tells when the next case is planned, and about how long this one took.
    """
    reading = timetable.reading
    if reading.given.keys() & {"expected_duration", "planned_end"}:
        return
    assert start.times is not None
    gaps = timetable.lists.until_the_next(start.times)
    took = actual.lengths if actual else None
    actual_columns = (actual.start, actual.end) if actual else ()
    others = [span for span in timetable.spans if span.start is not start]
    # These are the lengths that each candidate gives, as a planned end or as a column of lengths.
    options: dict[SampledColumn, Floats] = {
        span.end: span.lengths
        for span in timetable.spans
        if span.start is start and span.end and span.end not in actual_columns
        if not is_called_actual(span.end)
    }
    options |= {
        column: column.lengths
        for column in timetable.lengths
        if column.lengths is not None and not column.says("actual")
        if actual is None or not any(agrees_with(span)(column) for span in others)
    }

    def is_named(column: SampledColumn) -> bool:
        """Return whether a column's header suggests a planned end or a booked length.

        An "End of surgery" at which the patient is always in the room is the surgeon's time.
        """
        is_surgical = (
            column.says("surgery", "procedure")
            and actual
            and is_inside(column, actual.start, actual.end)
        )
        is_an_end = column.says("end") and not is_surgical
        return is_an_end or column.says("length", "planned", "expected", "booking")

    def score(column: SampledColumn) -> float:
        """Score how much a column looks like the booked length, by its values and its header."""
        lengths = options[column]
        if took is not None and correlation(lengths, took) > 0.98 > correlation(lengths, gaps):
            return 0  # It is the time that the surgeon really took.
        with_the_log = 0 if took is None else correlation(lengths, took) - 0.25
        is_round = share(lengths % 5 == 0, np.isfinite(lengths)) >= NEARLY_ALL
        overbooked = share(gaps < lengths, np.isfinite(gaps + lengths))
        fits = max(correlation(lengths, gaps) - overbooked, with_the_log * is_round)
        return fits + 0.5 * is_named(column)

    ranked = sorted(
        options, key=lambda column: (-round(score(column), 2), column.times is not None)
    )
    if not ranked or score(best := ranked[0]) < 0.2:
        return
    rivals = [rival for rival in ranked[1:] if score(rival) > score(best) - 0.15]
    differs = (
        share(options[rival] != options[best], rival.is_filled & best.is_filled) for rival in rivals
    )
    is_shown = score(best) >= 0.5 and reading.rows >= ENOUGH_ROWS
    is_sure = (is_shown or is_named(best)) and all(different < 0.1 for different in differs)
    name = "expected_duration" if best in timetable.lengths else "planned_end"
    reading.take(name, best, "it fits between the planned starts", is_sure=is_sure, among=rivals)
