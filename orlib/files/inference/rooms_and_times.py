"""Finding the date, the room, the times and the booked length, which a list cannot do without."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from orlib.arrays import Bools, Floats, Ints
from orlib.files import limits
from orlib.files.header_words import meanings_in, words_of
from orlib.files.inference.evidence import (
    NEARLY_ALL,
    Evidence,
    Lists,
    correlation,
    middle,
    minutes_between,
    share,
)
from orlib.files.inference.reading import Reading

ENOUGH_ROWS = 12
"""With fewer rows, values alone do not tell a plan from a log."""
_PLANNED_FROM, _ACTUAL_UP_TO = 0.75, 0.45
"""How round a column of starts has to be. In between, the values leave it open."""
_FEW_OVERLAPS = 0.05
_LEAST_SCORE, _A_RIVAL_FROM = 0.15, 0.85
_A_STEP_APART = 8
"""Times that are fewer minutes apart, such as leaving and reaching recovery, look the same."""
_MOST_TIMES = 14
_TIME_NAMES = ("planned_start", "planned_end", "actual_start", "actual_end")
_NO_ROOM = ("surgeon", "anaesthetist", "specialty", "procedure", "status", "date", "length", "time")


class _Span(NamedTuple):
    start: Evidence
    end: Evidence | None
    starts: Floats
    lengths: Floats


def find_rooms_and_times(reading: Reading) -> Lists | None:
    """Adds what it finds to the reading. Gives the rooms' lists, or `None` without a room."""
    days = _find_the_days(reading)
    times = _times_of_the_day(reading, days)
    spans = [*_spans_between(times), *_spans_with_lengths(reading, times)]
    if reading["room"] is None:
        _find_the_room(reading, days, spans)
    if (room := reading["room"]) is None:
        return None
    lists = Lists(days, room.codes)
    _Times(reading, lists, times, spans).find()
    return lists


# The date


def _find_the_days(reading: Reading) -> Floats:
    """Gives the number of each row's day, which is 0 for all in a list of one undated day."""
    for name in ("date", "planned_start", "actual_start"):
        if (column := reading[name]) is not None and column.days is not None:
            return _with_gaps_filled(column.days, reading)
    dated = [c for c in reading.free() if c.days is not None and not c.says("booking", "cancel")]
    dated = [c for c in dated if _has_days_of_a_list(c) and c.is_filled.mean() > 0.3]
    if not dated:
        return np.zeros(reading.rows)

    def agrees(one: Evidence, other: Evidence) -> bool:
        return share(np.asarray(one.days == other.days), one.is_filled & other.is_filled) > 0.8

    def support(column: Evidence) -> int:
        return sum(agrees(column, other) for other in dated)

    best = max(dated, key=lambda column: (support(column), -_count_of_days(column)))
    rivals = [c for c in dated if not agrees(best, c) and support(c) == support(best)]
    is_sure = all(_count_of_days(best) < 0.6 * _count_of_days(rival) for rival in rivals)
    if plain_dates := [c for c in dated if c.times is None and agrees(best, c)]:
        start = reading["actual_start"] or reading["planned_start"]
        akin = {*words_of(start.header)} if start else set()
        date = max(
            plain_dates, key=lambda c: (len(akin & {*words_of(c.header)}), c.is_filled.sum())
        )
        reading.take("date", date, "its dates repeat from case to case", is_sure=is_sure)
        best = date
    assert best.days is not None
    return _with_gaps_filled(best.days, reading)


def _count_of_days(column: Evidence) -> int:
    assert column.days is not None
    return len(np.unique(column.days[np.isfinite(column.days)]))


def _has_days_of_a_list(column: Evidence) -> bool:
    """Cases share their days, and patients seldom share a birthday."""
    assert column.days is not None
    is_recent = np.nanmax(column.days) - np.nanmin(column.days) < 15 * 365
    return bool(is_recent and 2 * _count_of_days(column) <= max(column.is_filled.sum(), 2))


def _with_gaps_filled(days: Floats, reading: Reading) -> Floats:
    """An emergency has no planned stamp to take its day from, but it has others."""
    for column in reading.columns:
        if (
            column.days is not None
            and share(column.days == days, np.isfinite(days + column.days)) > 0.8
        ):
            days = np.where(np.isfinite(days), days, column.days)
    return days


def _times_of_the_day(reading: Reading, days: Floats) -> list[Evidence]:
    given = [column for name in _TIME_NAMES if (column := reading.given.get(name))]
    free = (
        c for c in reading.free("date") if not c.says("session", "cancel", "booking", "arrival")
    )
    times = [
        column
        for column in dict.fromkeys((*given, *free))
        if column.times is not None
        and (column.days is None or share(column.days == days, column.is_filled) > 0.7)
    ]
    return sorted(times, key=lambda c: (c not in given, -c.is_filled.sum()))[:_MOST_TIMES]


def _spans_between(times: list[Evidence]) -> Iterator[_Span]:
    for start, end in permutations(times, 2):
        lengths = minutes_between(start, end)
        known = np.isfinite(lengths)
        # A fixed offset, such as a call 30 minutes ahead, is no case.
        is_varied = known.sum() >= 2 and (np.ptp(lengths[known]) > 0 or known.sum() < ENOUGH_ROWS)
        if is_varied and share(lengths > 0, known) >= NEARLY_ALL and 15 <= middle(lengths) <= 480:
            assert start.times is not None
            yield _Span(start, end, start.times, np.where(lengths > 0, lengths, np.nan))


def _spans_with_lengths(reading: Reading, times: list[Evidence]) -> Iterator[_Span]:
    for column in reading.free("expected_duration")[:30]:
        for start in times if column.lengths is not None else ():
            assert start.times is not None and column.lengths is not None
            yield _Span(start, None, start.times, column.lengths)


# The room


def _find_the_room(reading: Reading, days: Floats, spans: list[_Span]) -> None:
    most = min(limits.ROOMS_A_DAY, 0.7 * reading.rows)
    labels = [
        column
        for column in reading.free()
        if len(column.distinct) <= most
        and column.is_filled.mean() > 0.5
        and not (column.sample.has_dates or any(":" in text for text in column.distinct[:1]))
        and (column.says("room") or not column.says(*_NO_ROOM))
    ]
    if not labels or not spans:
        return
    usual = [s for s in spans if np.isfinite(s.starts + s.lengths).mean() > 0.25] or spans

    def score(codes: Ints, spans: list[_Span] = usual) -> float:
        """Short spans seldom overlap in any list, so they count for less."""
        lists = Lists(days, codes)
        return max(
            lists.fit(s.starts, s.lengths).score * min(middle(s.lengths) / 60, 1) for s in spans
        )

    scores = {column: score(column.codes) for column in labels}
    best = max(scores.values())
    if best <= 0:
        return
    rivals = [column for column in labels if scores[column] >= _A_RIVAL_FROM * best]
    room, *others = sorted(rivals, key=lambda c: (-_like_rooms(c), len(c.distinct), -scores[c]))
    twins = [c for c in labels if c is not room and share(_same(c, room), c.is_filled) > 0.5]
    if len(twins) == 1 and len(twins[0].distinct) > 1:
        # Cases change rooms, so their actual times overlap in the room that was planned.
        real = [s for s in usual if share(s.starts % 5 > 0, s.start.is_filled) > 0.5] or usual
        room, planned = sorted(
            (room, twins[0]), key=lambda c: (c.says("planned"), -score(c.codes, real))
        )
        reading.take("planned_room", planned, "it mostly names the same room")
    is_clear = all(
        _like_rooms(room) > _like_rooms(other) or len(room.distinct) < 0.7 * len(other.distinct)
        for other in others
        if other not in twins
    )
    # If nothing overlaps even in one list for all, any column would do.
    is_needed = score(np.zeros(reading.rows, np.int64)) < _A_RIVAL_FROM * best
    is_shown = best >= _LEAST_SCORE and reading.rows >= 5 and is_needed
    is_sure = is_clear and (is_shown or _like_rooms(room) >= 2)
    reason = "it has few values, and the cases of each follow one another"
    reading.take("room", room, reason, is_sure=is_sure, among=rivals)


def _same(one: Evidence, other: Evidence) -> Bools:
    return np.array([a == b for a, b in zip(one.texts, other.texts, strict=True)], bool)


def _like_rooms(column: Evidence) -> int:
    """Tells a room from a surgeon who stays in it: by its header, its names, or its numbers."""
    names = column.distinct
    if column.says("room"):
        return 3
    if sum("room" in meanings_in(re.sub(r"\d+", " ", name)) for name in names) > len(names) / 2:
        return 2
    numbers = [int(name) for name in names if re.fullmatch(r"[0-9]{1,3}", name)]
    return int(len(numbers) == len(names) and min(numbers) <= 1)


# The times and the length


class _Times:
    def __init__(self, reading: Reading, lists: Lists, times: list[Evidence], spans: list[_Span]):
        self._reading, self._lists, self._times = reading, lists, times
        self._spans = [span for span in spans if span.end is not None]
        self._lengths = [c for c in reading.free("expected_duration") if c.lengths is not None]

    def find(self) -> None:
        actual = self._find_the_actual_times()
        if (planned := self._find_the_planned_start(actual)) is not None:
            self._find_the_booked_length(planned, actual)

    def _roundness(self, column: Evidence) -> float:
        """A plan has its starts on five minutes, and nearly every first case on a quarter hour."""
        assert column.times is not None
        on_five = share(column.times % 5 == 0, np.isfinite(column.times))
        return (
            on_five + 2 * share(column.times % 15 == 0, self._lists.first_cases(column.times))
        ) / 3

    @staticmethod
    def _is_called_actual(column: Evidence) -> bool:
        return column.says("actual", "in", "out") and not column.says("planned", "expected")

    def _may_be_actual(self, span: _Span) -> bool:
        start, end, reading = span.start, span.end, self._reading
        assert end is not None
        for name, column in (("actual_start", start), ("actual_end", end)):
            if name in reading.barred and reading[name] is not column:
                return False
            if column in (reading["planned_start"], reading["planned_end"]):
                return False
        if "actual_start" in reading.given:
            return True
        if start.says("planned", "expected", "end", "out") or end.says("planned", "start"):
            return False
        # A bare start and end are a plan's, unless their values clearly are not.
        is_bare = start.says("start") and not start.says("surgery", "procedure", "case")
        most = _ACTUAL_UP_TO if is_bare and len(self._times) == 2 else _PLANNED_FROM
        is_irregular = self._roundness(start) < most
        if most == _ACTUAL_UP_TO and self._reading.rows < ENOUGH_ROWS:
            is_irregular &= share(span.starts % 5 > 0, start.is_filled) > 0.6 and reading.rows >= 5
        return self._is_called_actual(start) or is_irregular

    def _find_the_actual_times(self) -> _Span | None:
        """Entry and exit are the outermost times between which a room's cases do not overlap."""
        reading, spans = self._reading, [s for s in self._spans if self._may_be_actual(s)]
        if {"actual_start", "actual_end"} <= reading.barred:
            return next(iter(spans), None)
        fits = [(span, self._lists.fit(span.starts, span.lengths)) for span in spans]
        fitting = [
            span
            for span, fit in fits
            if fit.overlapping <= _FEW_OVERLAPS
            and (fit.score >= _LEAST_SCORE or span.start.meanings)
        ]
        # Many overlaps leave a doubt, but to drop the actual times unasked would be worse.
        is_tidy = bool(fitting)
        fitting = fitting or [
            span for span, fit in fits if fit.score > 0 and _count(span) > reading.rows / 2
        ]
        if not fitting:
            return None
        fitting = [span for span in fitting if _count(span) >= 0.8 * max(map(_count, fitting))]
        longest = max(middle(span.lengths) for span in fitting)
        fitting = [span for span in fitting if middle(span.lengths) > 0.4 * longest]
        starts = {span.start for span in fitting}
        fitting = [span for span in fitting if span.end not in starts] or fitting
        named = [s for s in fitting if s.start.says("in") and s.end and s.end.says("out")]
        span, is_clear = self._outermost(named or self._not_ahead_of_the_plan(fitting))
        assert span.end is not None
        is_a_log = self._is_called_actual(span.start) or span.start.says("start")
        if not is_a_log and reading.rows >= ENOUGH_ROWS:
            has_a_plan = any(self._roundness(c) >= _PLANNED_FROM for c in self._times)
            is_a_log = self._roundness(span.start) <= _ACTUAL_UP_TO or has_a_plan
        for side, name in enumerate(("actual_start", "actual_end")):
            column, among = (span.start, span.end)[side], ((s.start, s.end)[side] for s in fitting)
            reason = "they are the outermost times between which a room's cases do not overlap"
            reading.take(
                name, column, reason, is_sure=is_tidy and is_clear and is_a_log, among=among
            )
        return span

    def _not_ahead_of_the_plan(self, spans: list[_Span]) -> list[_Span]:
        """A first patient reaches holding before the planned start, and the room at or after it."""
        plans = [c for c in self._times if self._may_be_planned(c, None)]
        if len({span.start for span in spans}) < 2 or not plans:
            return spans
        assert plans[0].times is not None
        plan = min(plans, key=lambda column: middle(minutes_between(plans[0], column)))
        firsts = self._lists.first_cases(plans[0].times)
        late_by = {s.start: middle(minutes_between(plan, s.start)[firsts]) for s in spans}
        in_time = [span for span in spans if late_by[span.start] > -_A_STEP_APART]
        is_near = any(late_by[span.start] <= 15 for span in in_time)
        if not is_near:
            return spans
        first = min((span.start for span in in_time), key=late_by.__getitem__)
        # With only one end left there is no pair to nest, and the plan has settled the start.
        has_one_end = len({span.end for span in in_time}) == 1
        return [span for span in in_time if span.start is first or not has_one_end]

    @staticmethod
    def _is_lopsided(spans: list[_Span]) -> bool:
        """Says whether there are more starts than ends, or fewer. Nested pairs have as many."""
        return len({span.start for span in spans}) != len({span.end for span in spans})

    def _outermost(self, spans: list[_Span]) -> tuple[_Span, bool]:
        """Also says whether that is clear. It is not if a time may be holding's or recovery's."""
        outer, *inner = sorted(spans, key=lambda span: -middle(span.lengths))

        def is_measured(span: _Span) -> bool:
            return any(map(_agrees(span), self._lengths))

        if not self._is_lopsided(spans) or is_measured(outer):
            return outer, True
        starts, ends = {span.start for span in spans}, {span.end for span in spans}
        extra = outer.start if len(starts) > len(ends) else outer.end
        without = next(span for span in inner if extra not in span[:2])
        is_a_step = middle(outer.lengths) - middle(without.lengths) < _A_STEP_APART
        if is_a_step or min(len(starts), len(ends)) > 1:
            return without, is_measured(without)
        return without if is_measured(without) else outer, False

    def _may_be_planned(self, column: Evidence, actual: _Span | None) -> bool:
        if "planned_start" in self._reading.barred:
            return column is self._reading["planned_start"]
        if (
            self._is_called_actual(column)
            or column.says("end")
            or column is self._reading["planned_end"]
        ):
            return False
        assert column.times is not None
        gaps = self._lists.until_the_next(column.times)
        if (
            share(gaps == 0, np.isfinite(gaps)) > 0.3
        ):  # A session's start is the same for its cases.
            return False
        if actual is not None:
            assert actual.end is not None
            after, before = (minutes_between(c, column) for c in (actual.start, actual.end))
            is_inside = share((after > 0) & (before < 0), np.isfinite(after + before)) > 0.95
            if column in actual[:2] or is_inside or not middle(abs(after)) <= 120:
                return False
        if column.says("planned") or (column.says("start", "date") and actual is None):
            return True
        return self._roundness(column) >= _PLANNED_FROM

    def _find_the_planned_start(self, actual: _Span | None) -> Evidence | None:
        reading = self._reading
        starts = [column for column in self._times if self._may_be_planned(column, actual)]
        if not starts:
            return None
        most_rows = max(column.is_filled.sum() for column in starts)
        starts = [column for column in starts if column.is_filled.sum() >= 0.5 * most_rows]
        starts = [column for column in starts if column.says("planned")] or starts
        ends = {span.end for span in self._spans if span.start in starts}
        starts = [column for column in starts if column not in ends] or starts
        if actual is not None:
            late_by = {c: abs(middle(minutes_between(c, actual.start)) - 5) for c in starts}
            nearest = min(late_by.values())
            starts = [c for c in starts if late_by[c] < nearest + _A_STEP_APART]
        start = max(starts, key=self._roundness)
        is_named = start.says("planned", "start") or any(c.says("end") for c in self._times)
        is_sure = len(starts) == 1 and (is_named or reading.rows >= ENOUGH_ROWS)
        reading.take(
            "planned_start", start, "its times are round numbers", is_sure=is_sure, among=starts
        )
        return start

    def _find_the_booked_length(self, start: Evidence, actual: _Span | None) -> None:
        """A booked length says when the next case is planned, and about how long this one took."""
        reading = self._reading
        if reading.given.keys() & {"expected_duration", "planned_end"}:
            return
        assert start.times is not None
        gaps, took = self._lists.until_the_next(start.times), actual.lengths if actual else None
        others = [span for span in self._spans if span.start is not start]
        options: dict[Evidence, Floats] = {
            span.end: span.lengths
            for span in self._spans
            if span.start is start and span.end and span.end not in (actual[:2] if actual else ())
            if not self._is_called_actual(span.end)
        }
        options |= {
            column: column.lengths
            for column in self._lengths
            if column.lengths is not None and not column.says("actual")
            if actual is None or not any(_agrees(span)(column) for span in others)
        }

        def worth(column: Evidence) -> float:
            lengths = options[column]
            if took is not None and correlation(lengths, took) > 0.98 > correlation(lengths, gaps):
                return 0  # It is the time that the surgeon really took.
            with_the_log = 0 if took is None else correlation(lengths, took) - 0.25
            is_round = share(lengths % 5 == 0, np.isfinite(lengths)) >= NEARLY_ALL
            overbooked = share(gaps < lengths, np.isfinite(gaps + lengths))
            fits = max(correlation(lengths, gaps) - overbooked, with_the_log * is_round)
            return fits + 0.5 * column.says("length", "planned", "expected", "booking", "end")

        ranked = sorted(
            options, key=lambda column: (-round(worth(column), 2), column.times is not None)
        )
        if not ranked or worth(best := ranked[0]) < 0.2:
            return
        rivals = [c for c in ranked[1:] if worth(c) > worth(best) - 0.15]
        differs = (share(options[c] != options[best], c.is_filled & best.is_filled) for c in rivals)
        is_shown = worth(best) >= 0.5 and reading.rows >= ENOUGH_ROWS
        is_named = best.says("length", "end", "planned", "expected", "booking")
        is_sure = (is_shown or is_named) and all(different < 0.1 for different in differs)
        name = "expected_duration" if best in self._lengths else "planned_end"
        reading.take(
            name, best, "it fits between the planned starts", is_sure=is_sure, among=rivals
        )


def _count(span: _Span) -> int:
    return int(np.isfinite(span.lengths).sum())


def _agrees(span: _Span) -> Callable[[Evidence], bool]:
    """Gives a test of whether a column of lengths holds the minutes of this span."""

    def agrees(column: Evidence) -> bool:
        assert column.lengths is not None
        apart = abs(column.lengths - span.lengths)
        return share(apart <= 1, np.isfinite(apart)) >= NEARLY_ALL

    return agrees
