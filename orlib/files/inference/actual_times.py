"""Finding the patient's entry and exit among a list's times."""

from __future__ import annotations

import numpy as np

from orlib.files.inference.evidence import (
    ENOUGH_ROWS,
    NEARLY_ALL,
    SampledColumn,
    median_of,
    minutes_between,
    share,
)
from orlib.files.inference.planned_times import may_be_planned
from orlib.files.inference.timetable import (
    ACTUAL_UP_TO,
    LEAST_SCORE,
    PLANNED_FROM,
    SAME_MOMENT_WITHIN,
    ListedTimes,
    Span,
    agrees_with,
    is_called_actual,
)

_FEW_OVERLAPS = 0.05
"""In a real log, at most this share of a room's neighbouring cases overlap."""


def _may_be_actual(timetable: ListedTimes, span: Span) -> bool:
    """Return whether a span's headers and values allow it to be the patient's time in the room."""
    start, end = span.start, span.end
    reading = timetable.reading
    assert end is not None
    for name, column in (("actual_start", start), ("actual_end", end)):
        if name in reading.settled and reading[name] is not column:
            return False
        if column in (reading["planned_start"], reading["planned_end"]):
            return False
    if "actual_start" in reading.given:
        return True
    if start.says("planned", "expected", "end", "out") or end.says("planned"):
        return False
    if share(~start.is_filled, end.is_filled) > 0.1:  # Nobody leaves who has not come in.
        return False
    if _encloses_the_surgery(timetable, span) or _follows_a_plan(timetable, span):
        return True
    if end.says("start"):
        return False
    # A bare start and end are a plan's, unless their values clearly are not.
    is_bare = start.says("start") and not start.says("surgery", "procedure", "case")
    roundness_limit = ACTUAL_UP_TO if is_bare and len(timetable.times) == 2 else PLANNED_FROM
    is_irregular = timetable.roundness(start) < roundness_limit
    if roundness_limit == ACTUAL_UP_TO and timetable.reading.rows < ENOUGH_ROWS:
        is_irregular &= share(span.starts % 5 > 0, start.is_filled) > 0.6 and reading.rows >= 5
    return is_called_actual(start) or is_irregular


def _follows_a_plan(timetable: ListedTimes, span: Span) -> bool:
    """Return whether another span is this one's plan, which shows however round its times are.

    A plan is near, on the whole no later, and either rounder or known for more cases.
    """
    assert span.end is not None
    for plan in timetable.spans:
        if plan.end is None or {plan.start, plan.end} & {span.start, span.end}:
            continue
        late_by = minutes_between(plan.start, span.start)
        rounder = timetable.roundness(plan.start) - timetable.roundness(span.start)
        if (
            0 <= median_of(late_by) <= 60
            and median_of(abs(minutes_between(plan.end, span.end))) <= 120
            and timetable.roundness(plan.start) >= PLANNED_FROM
            and not is_called_actual(plan.start)
            and (rounder > 0.2 or _count(plan) > _count(span))
        ):
            return True
    return False


def _encloses_the_surgery(timetable: ListedTimes, span: Span) -> bool:
    """Return whether another span nearly always lies just inside this one.

    In a log, the surgeon's times lie just inside the patient's. No plan is kept so closely.
    """
    if _count(span) < 5 or share(span.starts % 15 == 0, np.isfinite(span.starts)) >= NEARLY_ALL:
        return False

    def is_just_before(first: SampledColumn | None, second: SampledColumn | None) -> bool:
        """Return whether `first` is rarely after `second`, and usually up to an hour before."""
        assert first is not None and second is not None
        gaps = minutes_between(first, second)
        return share(gaps >= 0, np.isfinite(gaps)) >= 0.97 and 0 < median_of(gaps) <= 60

    return any(
        is_just_before(span.start, inner.start) and is_just_before(inner.end, span.end)
        for inner in timetable.spans
    )


def find_the_actual_times(timetable: ListedTimes) -> Span | None:
    """Find the columns of the patient's entry and exit, and record them in the reading.

    They are the outermost times between which a room's cases do not overlap. Returns their span, or
    `None` if the list has no such times.
    """
    reading = timetable.reading
    spans = [span for span in timetable.spans if _may_be_actual(timetable, span)]
    if {"actual_start", "actual_end"} <= reading.settled:
        return next(iter(spans), None)
    fits = [(span, timetable.lists.fit(span.starts, span.lengths)) for span in spans]
    fitting = [
        span
        for span, fit in fits
        if fit.overlapping <= _FEW_OVERLAPS and (fit.score >= LEAST_SCORE or span.start.meanings)
    ]
    # Many overlaps leave a doubt, but to drop the actual times unasked would be worse.
    is_tidy = bool(fitting)
    fitting = fitting or [
        span for span, fit in fits if fit.score > 0 and _count(span) > reading.rows / 2
    ]
    if not fitting:
        return None
    # Drop the spans that far fewer rows have, and then those that are only a small part of a case.
    fitting = [span for span in fitting if _count(span) >= 0.8 * max(map(_count, fitting))]
    longest = max(median_of(span.lengths) for span in fitting)
    fitting = [span for span in fitting if median_of(span.lengths) > 0.4 * longest]
    fitting = _without_the_stays_around(fitting)
    # Prefer headers that say "in" and "out", and then those that name the room or the patient.
    named = [s for s in fitting if s.start.says("in") and s.end and s.end.says("out")]
    named = named or [
        s for s in fitting if s.end and s.start.meanings & s.end.meanings & {"room", "patient"}
    ]
    span, is_clear = _outermost(timetable, named or _not_ahead_of_the_plan(timetable, fitting))
    assert span.end is not None
    is_a_log = is_called_actual(span.start) or span.start.says("start")
    is_a_log = (
        is_a_log or _encloses_the_surgery(timetable, span) or _follows_a_plan(timetable, span)
    )
    if not is_a_log and reading.rows >= ENOUGH_ROWS:
        has_a_plan = any(timetable.roundness(c) >= PLANNED_FROM for c in timetable.times)
        is_a_log = timetable.roundness(span.start) <= ACTUAL_UP_TO or has_a_plan
    reason = "they are the outermost times between which a room's cases do not overlap"
    is_sure = is_tidy and is_clear and is_a_log
    starts, ends = [other.start for other in fitting], [other.end for other in fitting]
    reading.take("actual_start", span.start, reason, is_sure=is_sure, among=starts)
    reading.take("actual_end", span.end, reason, is_sure=is_sure, among=ends)
    return span


def _without_the_stays_around(spans: list[Span]) -> list[Span]:
    """Drop the spans that look like a stay in holding or in recovery.

    Holding ends as a case starts, and recovery starts as it ends.
    """
    longest = max(spans, key=lambda span: median_of(span.lengths))
    kept = [s for s in spans if s.end is not longest.start and s.start is not longest.end]
    starts = {span.start for span in kept}
    return [span for span in kept if span.end not in starts] or kept


def _not_ahead_of_the_plan(timetable: ListedTimes, spans: list[Span]) -> list[Span]:
    """Drop the spans that start clearly before the plan, if another starts about on time.

    A room's first patient reaches holding before the planned start, and the room at or after it.
    """
    plans = [column for column in timetable.times if may_be_planned(timetable, column, None)]
    plans = [
        column
        for column in plans
        if column.says("planned")
        or timetable.roundness(column) >= PLANNED_FROM
        or column is timetable.reading["planned_start"]
    ]
    if len({span.start for span in spans}) < 2 or not plans:
        return spans
    assert plans[0].times is not None
    plan = min(plans, key=lambda column: median_of(minutes_between(plans[0], column)))
    firsts = timetable.lists.first_cases(plans[0].times)
    late_by = {s.start: median_of(minutes_between(plan, s.start)[firsts]) for s in spans}
    in_time = [span for span in spans if late_by[span.start] > -SAME_MOMENT_WITHIN]
    is_near = any(late_by[span.start] <= 15 for span in in_time)
    if not is_near:
        return spans
    first = min((span.start for span in in_time), key=late_by.__getitem__)
    # With only one end left there is no pair to nest, and the plan has settled the start.
    has_one_end = len({span.end for span in in_time}) == 1
    return [span for span in in_time if span.start is first or not has_one_end]


def _is_lopsided(spans: list[Span]) -> bool:
    """Return whether the spans have more starts than ends, or fewer. Nested pairs have as many."""
    return len({span.start for span in spans}) != len({span.end for span in spans})


def _outermost(timetable: ListedTimes, spans: list[Span]) -> tuple[Span, bool]:
    """Return the longest span that is a case, and whether that choice is clear.

    If there are more starts than ends, or fewer, the extra time may be holding's or recovery's. The
    choice is then clear only if a column of lengths confirms it.
    """
    outer, *inner = sorted(spans, key=lambda span: -median_of(span.lengths))

    def is_measured(span: Span) -> bool:
        """Return whether one of the columns of lengths holds this span's minutes."""
        return any(map(agrees_with(span), timetable.lengths))

    if not _is_lopsided(spans) or is_measured(outer):
        return outer, True
    starts, ends = {span.start for span in spans}, {span.end for span in spans}
    extra = outer.start if len(starts) > len(ends) else outer.end
    without_extra = next(span for span in inner if extra not in (span.start, span.end))
    is_same_moment = (
        median_of(outer.lengths) - median_of(without_extra.lengths) < SAME_MOMENT_WITHIN
    )
    if is_same_moment or min(len(starts), len(ends)) > 1:
        return without_extra, is_measured(without_extra)
    return (without_extra if is_measured(without_extra) else outer), False


def _count(span: Span) -> int:
    """Count the rows that have a length for this span."""
    return int(np.isfinite(span.lengths).sum())
