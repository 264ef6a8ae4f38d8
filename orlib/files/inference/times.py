"""Finding the patient's entry and exit, the planned start and the booked length."""

from __future__ import annotations

import numpy as np

from orlib.arrays import Floats
from orlib.files.inference.reading import (
    ENOUGH_ROWS,
    LEAST_SCORE,
    LOG,
    Reading,
    Span,
    minutes_between,
)
from orlib.files.parsing.sample import NEARLY_ALL, Sample, median_of, share

_PLANNED_FROM, _ACTUAL_UP_TO = 0.75, 0.45
"""The roundness from which starts look planned, and up to which they look actual."""
_SAME_MOMENT_WITHIN = 8
"""Times that are fewer minutes apart, such as leaving and reaching recovery, look the same."""
_FEW_OVERLAPS = 0.05
"""In a real log, at most this share of a room's neighbouring cases overlap."""


def find_the_times(reading: Reading) -> None:
    """Infer the actual times and then the plan of a list whose room is known."""
    actual = _find_the_actual_times(reading)
    if planned := _find_the_planned_start(reading, actual):
        _find_the_booked_length(reading, planned, actual)


def is_inside(column: Sample, start: Sample, end: Sample) -> bool:
    """Return whether a column's time is nearly always between two others, as an incision is."""
    after, before = minutes_between(start, column), minutes_between(end, column)
    are_times = all(each.has_case_times for each in (column, start, end))
    return are_times and share((after > 0) & (before < 0), after + before) > 0.95


def _is_called_actual(column: Sample) -> bool:
    """Return whether a column's header says "actual", "in" or "out", and nothing of a plan."""
    return column.says("actual", "in", "out") and not column.says("planned", "expected")


def _find_the_actual_times(reading: Reading) -> Span | None:
    """Find the columns of the patient's entry and exit, and return their span if there is one.

    They are the outermost times between which a room's cases do not overlap.
    """
    spans = [span for span in reading.spans if _may_be_actual(reading, span)]
    if {*LOG} <= reading.settled:
        return next(iter(spans), None)
    tidy, untidy = [], []
    for span in spans:
        score, overlapping = reading.lists.fit(span)
        if overlapping <= _FEW_OVERLAPS and (score >= LEAST_SCORE or span.start.meanings):
            tidy.append(span)
        elif score > 0 and span.rows > reading.rows / 2:
            untidy.append(span)
    # Many overlaps leave a doubt, but to drop the actual times unasked would be worse.
    if not (fitting := tidy or untidy):
        return None
    fitting = _like_whole_cases(fitting)
    # Prefer headers that say "in" and "out", and then those that name the room or the patient.
    named = [s for s in fitting if s.start.says("in") and s.end.says("out")]
    named = named or [s for s in fitting if s.start.meanings & s.end.meanings & {"room", "patient"}]
    span, is_clear = _outermost(reading, named or _not_ahead_of_the_plan(reading, fitting))
    is_a_log = _is_called_actual(span.start) or span.start.says("start")
    is_a_log = is_a_log or _encloses_the_surgery(reading, span) or _follows_a_plan(reading, span)
    if not is_a_log and reading.rows >= ENOUGH_ROWS:
        has_a_plan = any(reading.roundness(column) >= _PLANNED_FROM for column in reading.times)
        is_a_log = reading.roundness(span.start) <= _ACTUAL_UP_TO or has_a_plan
    why = "they are the outermost times between which a room's cases do not overlap"
    is_sure = bool(tidy) and is_clear and is_a_log
    reading.take("actual_start", span.start, why, is_sure, (other.start for other in fitting))
    reading.take("actual_end", span.end, why, is_sure, (other.end for other in fitting))
    return span


def _may_be_actual(reading: Reading, span: Span) -> bool:
    """Return whether a span's headers and values allow it to be the patient's time in the room."""
    start, end, _ = span
    for name, column in zip(LOG, (start, end), strict=True):
        is_planned = column in (reading["planned_start"], reading["planned_end"])
        if is_planned or (name in reading.settled and reading[name] is not column):
            return False
    if "actual_start" in reading.given:
        return True
    if start.says("planned", "expected", "end", "out") or end.says("planned"):
        return False
    if share(~start.is_filled, end.is_filled) > 0.1:  # Nobody leaves who has not come in.
        return False
    if _encloses_the_surgery(reading, span) or _follows_a_plan(reading, span):
        return True
    is_bare = start.says("start") and not start.says("surgery", "procedure", "case")
    is_irregular = reading.roundness(start) < _PLANNED_FROM
    if is_bare and len(reading.times) == 2:  # These are a plan's, unless they clearly are not.
        is_off_grid = reading.rows >= 5 and share(start.times % 5 > 0, start.is_filled) > 0.6
        is_shown = is_off_grid or reading.rows >= ENOUGH_ROWS
        is_irregular = is_shown and reading.roundness(start) < _ACTUAL_UP_TO
    return not end.says("start") and (_is_called_actual(start) or is_irregular)


def _follows_a_plan(reading: Reading, span: Span) -> bool:
    """Return whether another span is this one's plan, which shows however round its times are.

    A plan is near, on the whole no later, and either rounder or known for more cases.
    """
    return any(
        0 <= median_of(minutes_between(plan.start, span.start)) <= 60
        and median_of(abs(minutes_between(plan.end, span.end))) <= 120
        and (roundness := reading.roundness(plan.start)) >= _PLANNED_FROM
        and (roundness - reading.roundness(span.start) > 0.2 or plan.rows > span.rows)
        for plan in reading.spans
        if not {plan.start, plan.end} & {span.start, span.end} and not _is_called_actual(plan.start)
    )


def _encloses_the_surgery(reading: Reading, span: Span) -> bool:
    """Return whether another span nearly always lies just inside this one.

    In a log, the surgeon's times lie just inside the patient's. No plan is kept so closely.
    """
    if span.rows < 5 or share(span.start.times % 15 == 0, span.start.times) >= NEARLY_ALL:
        return False

    def is_just_before(first: Sample, second: Sample) -> bool:
        """Return whether `first` is rarely after `second`, and usually up to an hour before."""
        gaps = minutes_between(first, second)
        return share(gaps >= 0, gaps) >= 0.97 and 0 < median_of(gaps) <= 60

    inner = (other for other in reading.spans if is_just_before(span.start, other.start))
    return any(is_just_before(other.end, span.end) for other in inner)


def _like_whole_cases(spans: list[Span]) -> list[Span]:
    """Drop the spans that far fewer rows have, that are a small part of a case, or that are a stay.

    A stay in holding ends as a case starts, and one in recovery starts as it ends.
    """
    spans = [span for span in spans if span.rows >= 0.8 * max(other.rows for other in spans)]
    longest = max(spans, key=lambda span: span.usual)
    spans = [span for span in spans if span.usual > 0.4 * longest.usual]
    spans = [s for s in spans if s.end is not longest.start and s.start is not longest.end]
    starts = {span.start for span in spans}
    return [span for span in spans if span.end not in starts] or spans


def _not_ahead_of_the_plan(reading: Reading, spans: list[Span]) -> list[Span]:
    """Drop the spans that start clearly before the plan, if another starts about on time.

    A room's first patient reaches holding before the planned start, and the room at or after it.
    """
    plans = [column for column in reading.times if _may_be_planned(reading, column, None, ())]
    if len({span.start for span in spans}) < 2 or not plans:
        return spans
    plan = min(plans, key=lambda column: median_of(minutes_between(plans[0], column)))
    firsts = reading.lists.first_cases(plans[0].times)
    late_by = {s.start: median_of(minutes_between(plan, s.start)[firsts]) for s in spans}
    in_time = [span for span in spans if late_by[span.start] > -_SAME_MOMENT_WITHIN]
    if not any(late_by[span.start] <= 15 for span in in_time):
        return spans
    first = min((span.start for span in in_time), key=late_by.__getitem__)
    # With only one end left there is no pair to nest, and the plan has settled the start.
    has_one_end = len({span.end for span in in_time}) == 1
    return [span for span in in_time if span.start is first or not has_one_end]


def _outermost(reading: Reading, spans: list[Span]) -> tuple[Span, bool]:
    """Return the longest span that is a case, and whether that choice is clear.

    Nested pairs have as many starts as ends. An extra time may be holding's or recovery's, and the
    choice is then clear only if a column of lengths confirms it.
    """
    outer, *inner = sorted(spans, key=lambda span: -span.usual)
    starts, ends = {span.start for span in spans}, {span.end for span in spans}
    if len(starts) == len(ends) or any(map(outer.is_measured_by, reading.lengths)):
        return outer, True
    extra = outer.start if len(starts) > len(ends) else outer.end
    without_extra = next(span for span in inner if extra not in (span.start, span.end))
    is_measured = any(map(without_extra.is_measured_by, reading.lengths))
    if outer.usual - without_extra.usual < _SAME_MOMENT_WITHIN or min(len(starts), len(ends)) > 1:
        return without_extra, is_measured
    return (without_extra if is_measured else outer), False


def _may_be_planned(
    reading: Reading, column: Sample, actual: Span | None, hints: tuple[str, ...]
) -> bool:
    """Return whether a column's header and values allow it to be the planned start.

    Its times have to be round, unless its header says "planned" or has one of the meanings `hints`.
    """
    if "planned_start" in reading.settled:
        return column is reading["planned_start"]
    if _is_called_actual(column) or column.says("end") or column is reading["planned_end"]:
        return False
    gaps = reading.lists.until_the_next(column.times)
    if share(gaps == 0, gaps) > 0.3:  # A session's start is the same for its cases.
        return False
    if actual is not None:
        start, end, _ = actual
        is_near = median_of(abs(minutes_between(start, column))) <= 120
        if column in (start, end) or is_inside(column, start, end) or not is_near:
            return False
    return column.says("planned", *hints) or reading.roundness(column) >= _PLANNED_FROM


def _find_the_planned_start(reading: Reading, actual: Span | None) -> Sample | None:
    """Find the column of planned starts, and return it if there is one.

    Of the columns that may be planned and lie nearest the actual start, it is the roundest.
    """
    hints = () if actual else ("start", "date")
    if not (starts := [c for c in reading.times if _may_be_planned(reading, c, actual, hints)]):
        return None
    most_rows = max(column.is_filled.sum() for column in starts)
    starts = [column for column in starts if column.is_filled.sum() >= 0.5 * most_rows]
    starts = [column for column in starts if column.says("planned")] or starts
    ends = {span.end for span in reading.spans if span.start in starts}
    starts = [column for column in starts if column not in ends] or starts
    if actual is not None:
        # A case typically enters the room about five minutes after its planned start.
        late_by = {c: abs(median_of(minutes_between(c, actual.start)) - 5) for c in starts}
        starts = [c for c in starts if late_by[c] < min(late_by.values()) + _SAME_MOMENT_WITHIN]
    start = max(starts, key=reading.roundness)
    is_named = start.says("planned", "start") or any(c.says("end") for c in reading.times)
    is_sure = len(starts) == 1 and (is_named or reading.rows >= ENOUGH_ROWS)
    reading.take("planned_start", start, "its times are round numbers", is_sure, starts)
    return start


def _find_the_booked_length(reading: Reading, start: Sample, actual: Span | None) -> None:
    """Find the column of booked lengths or planned ends.

    A booked length tells when the next case is planned, and about how long this one took.
    """
    if reading.given.keys() & {"expected_duration", "planned_end"}:
        return
    gaps = reading.lists.until_the_next(start.times)
    took = actual.lengths if actual else np.full(reading.rows, np.nan)
    in_the_log = (actual.start, actual.end) if actual else ()
    others = [span for span in reading.spans if actual and span.start is not start]
    # These are the lengths that each candidate gives, as a planned end or as a column of lengths.
    options = {
        end: lengths
        for first, end, lengths in reading.spans
        if first is start and end not in in_the_log and not _is_called_actual(end)
    }
    for column in reading.lengths:
        if not column.says("actual") and not any(span.is_measured_by(column) for span in others):
            options[column] = column.lengths

    def is_named(column: Sample) -> bool:
        """Return whether a column's header suggests a planned end or a booked length.

        An "End of surgery" at which the patient is always in the room is the surgeon's time.
        """
        is_surgical = column.says("surgery", "procedure")
        is_surgical = bool(actual and is_surgical and is_inside(column, actual.start, actual.end))
        is_an_end = column.says("end") and not is_surgical
        return is_an_end or column.says("length", "planned", "expected", "booking")

    def score(column: Sample) -> float:
        """Score how much a column looks like the booked length, by its values and its header."""
        lengths = options[column]
        with_the_log, with_the_plan = _correlation(lengths, took), _correlation(lengths, gaps)
        if with_the_log > 0.98 > with_the_plan:
            return 0  # It is the time that the surgeon really took.
        is_round = bool(actual) and share(lengths % 5 == 0, lengths) >= NEARLY_ALL
        overbooked = share(gaps < lengths, gaps + lengths)
        fits = max(with_the_plan - overbooked, (with_the_log - 0.25) * is_round)
        return fits + 0.5 * is_named(column)

    ranked = sorted(options, key=lambda column: (-round(score(column), 2), column.has_case_times))
    if not ranked or score(best := ranked[0]) < 0.2:
        return
    rivals = [rival for rival in ranked[1:] if score(rival) > score(best) - 0.15]
    differs = (share(options[r] != options[best], r.is_filled & best.is_filled) for r in rivals)
    is_shown = score(best) >= 0.5 and reading.rows >= ENOUGH_ROWS
    is_sure = (is_shown or is_named(best)) and all(different < 0.1 for different in differs)
    name = "expected_duration" if best in reading.lengths else "planned_end"
    reading.take(name, best, "it fits between the planned starts", is_sure, rivals)


def _correlation(first: Floats, second: Floats) -> float:
    """Return the correlation of the logarithms of two lengths, or 0 if it cannot be told."""
    both = (first > 0) & (second > 0)
    if both.sum() < 3 or not np.ptp(first[both]) or not np.ptp(second[both]):
        return 0.0
    return float(np.corrcoef(np.log(first[both]), np.log(second[both]))[0, 1])
