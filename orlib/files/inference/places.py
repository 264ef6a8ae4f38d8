"""Finding the day and the room of each case."""

from __future__ import annotations

import re

import numpy as np

from orlib.arrays import Ints
from orlib.files.header_words import meanings_in, words_of
from orlib.files.inference.reading import ENOUGH_ROWS, LEAST_SCORE, Reading, RoomLists, Span
from orlib.files.parsing.sample import Sample, share
from orlib.model.names import TITLE
from orlib.model.rooms import ROOMS_A_DAY

OF_A_CASE = ("in", "start", "surgery", "case")
"""Words in a header that make its date a case's, and not the export's."""
_A_RIVAL_FROM = 0.85
"""A column may also be the room if it reaches this share of the best score."""
_NO_ROOM = ("surgeon", "anaesthetist", "specialty", "procedure", "status", "date", "length", "time")
"""A header with one of these meanings is not the room's, unless it also says "room"."""


def find_the_days(reading: Reading) -> None:
    """Give a reading each row's day, and the column of dates if one has to be inferred."""
    known = (reading[name] for name in ("date", "planned_start", "actual_start"))
    if source := next((c for c in known if c and c.has_dates), None) or _find_the_date(reading):
        days = source.days
        # An emergency has no planned timestamp to take its day from, but it has other timestamps.
        for column in reading.columns:
            if share(column.days == days, days + column.days) > 0.8:
                days = np.where(np.isfinite(days), days, column.days)
        reading.days = days


def _find_the_date(reading: Reading) -> Sample | None:
    """Return the column that has the cases' days, if any. Take it as `date` if it has no times."""
    dated = [c for c in reading.free() if c.has_dates and not c.says("booking", "cancel")]
    if not (dated := [c for c in dated if _has_days_of_a_list(c) and c.is_filled.mean() > 0.3]):
        return None
    room, start = reading["room"], reading.start
    if room and start and start.has_case_times:
        # Under the date of the export, the cases of several days would crowd into each room.
        gaps = {c: RoomLists(c.days, room.codes).until_the_next(start.times) for c in dated}
        crowding = {column: share(gaps[column] < 15, gaps[column]) for column in dated}
        least = min(crowding.values())
        dated = [c for c in dated if _count_of_days(c) > 1 or crowding[c] <= least + 0.1]

    def agrees(column: Sample, other: Sample) -> bool:
        """Return whether two columns have the same date in most rows."""
        return share(column.days == other.days, column.is_filled & other.is_filled) > 0.8

    standing = {c: (sum(agrees(c, other) for other in dated), c.says(*OF_A_CASE)) for c in dated}
    best = max(dated, key=lambda column: (standing[column], -_count_of_days(column)))
    rivals = [c for c in dated if not agrees(best, c) and standing[c] == standing[best]]
    is_sure = all(_count_of_days(best) < 0.6 * _count_of_days(rival) for rival in rivals)
    if bare := [c for c in dated if not c.has_case_times and agrees(best, c)]:
        # Prefer a header like the start's, such as "In date" beside "In time", then the fullest.
        words = {*words_of(start.header if start else "")}
        best = max(bare, key=lambda c: (len(words & {*words_of(c.header)}), c.is_filled.sum()))
        reading.take("date", best, "its dates repeat from case to case", is_sure)
    return best


def is_another_date(date: Sample, reading: Reading) -> bool:
    """Return whether a column's dates are mostly over a day before the cases' other dates.

    A "Listed date", for example, may be the day of the booking.
    """

    def is_of_the_cases(column: Sample) -> bool:
        # A column with a single date may be the day of the export.
        is_likelier = _count_of_days(column) > 1 and _has_days_of_a_list(column)
        is_likelier = is_likelier and not _has_days_of_a_list(date)
        is_an_event = column.says("in", "out", "start", "end", "actual")
        return (is_an_event or is_likelier) and not column.says("elsewhere", "booking", "cancel")

    others = filter(is_of_the_cases, reading.columns if date.has_dates else ())
    return any(share(date.days < other.days - 1, date.days + other.days) > 0.5 for other in others)


def _count_of_days(column: Sample) -> int:
    """Return how many different dates a column holds."""
    return len(np.unique(column.days[np.isfinite(column.days)]))


def _has_days_of_a_list(column: Sample) -> bool:
    """Return whether a column's dates repeat and lie within 15 years of each other.

    Cases share their days, but patients seldom share a birthday.
    """
    is_recent = np.nanmax(column.days) - np.nanmin(column.days) < 15 * 365
    return bool(is_recent and 2 * _count_of_days(column) <= max(column.is_filled.sum(), 2))


def find_the_room(reading: Reading) -> None:
    """Find the column of rooms.

    It is the column with few values within which the cases follow one another without overlap. If
    one other column mostly has the same values, one of the two is the planned room.
    """
    # Values such as "Theatre 2" say more than a header such as "Unit", and need not repeat.
    named = [column for column in reading.unnamed() if _has_names_of_rooms(column)]
    if len(named) == 1 and not any(column.says("room") for column in reading.free()):
        reading.take("room", named[0], "its values name rooms")
        return
    labels = [column for column in reading.free() if _may_be_rooms(column)]
    lengths = (c for c in reading.free("expected_duration")[:30] if c.has_case_lengths)
    spans = reading.spans + [Span(start, c, c.lengths) for c in lengths for start in reading.times]
    usual = [s for s in spans if np.isfinite(s.start.times + s.lengths).mean() > 0.25] or spans

    def score(codes: Ints, spans: list[Span] = usual) -> float:
        """Score how well the cases follow one another if `codes` are their rooms.

        The best span counts. Short spans seldom overlap in any list, so they count for less.
        """
        lists = RoomLists(reading.days, codes)
        return max((lists.fit(span)[0] * min(span.usual / 60, 1) for span in spans), default=0)

    scores = {column: score(column.codes) for column in labels}
    if (best := max(scores.values(), default=0)) <= 0:
        return
    rivals = [column for column in labels if scores[column] >= _A_RIVAL_FROM * best]
    room, *others = sorted(rivals, key=lambda c: (-_like_rooms(c), len(c.distinct), -scores[c]))
    names = np.array(room.cells)
    twins = [c for c in labels if c is not room and share(names == c.cells, c.is_filled) > 0.5]
    if len(twins) == 1 and len(twins[0].distinct) > 1:
        # Cases change rooms, so their actual times overlap in the room that was planned.
        real = [s for s in usual if share(s.start.times % 5 > 0, s.start.is_filled) > 0.5] or usual
        ranks = {c: (c.says("planned"), -score(c.codes, real)) for c in (room, *twins)}
        room, plan = sorted(ranks, key=ranks.__getitem__)
        reading.take("planned_room", plan, "it mostly names the same room")
    is_clear = all(
        _like_rooms(room) > _like_rooms(other) or len(room.distinct) < 0.7 * len(other.distinct)
        for other in {*others} - {*twins}
    )
    # If nothing overlaps even in one list for all, any column would do.
    is_needed = score(np.zeros(reading.rows, np.int64)) < _A_RIVAL_FROM * best
    # In a short list, each surgeon's cases follow one another just as well.
    has_enough = reading.rows >= (5 if _like_rooms(room) else ENOUGH_ROWS)
    is_shown = best >= LEAST_SCORE and has_enough and is_needed
    why = "it has few values, and the cases of each follow one another"
    reading.take("room", room, why, is_clear and (is_shown or _like_rooms(room) >= 2), rivals)


def _may_be_rooms(column: Sample) -> bool:
    """Return whether a column is mostly filled, with a few labels that are no people or times."""
    are_few = len(column.distinct) <= min(ROOMS_A_DAY, 0.7 * len(column.cells))
    if not are_few or column.is_filled.mean() <= 0.5 or any(map(TITLE.match, column.distinct)):
        return False
    is_timed = column.has_dates or ":" in column.distinct[0]
    return not is_timed and (column.says("room") or not column.says(*_NO_ROOM))


def _has_names_of_rooms(column: Sample) -> bool:
    """Return whether a column is mostly filled, with a few names that say "room" and no more."""
    if len(column.distinct) > ROOMS_A_DAY or column.is_filled.mean() <= 0.5:
        return False
    meanings = (meanings_in(re.sub(r"\d+", " ", name)) for name in column.distinct)
    are_rooms = ("room" in said and not said & {"in", "out", "elsewhere"} for said in meanings)
    return sum(are_rooms) > len(column.distinct) / 2


def _like_rooms(column: Sample) -> int:
    """Rate from 0 to 3 how much a column looks like rooms, and not like their surgeons.

    It gets 3 if its header says room, 2 if most of its values do, and 1 if they are all small
    numbers that begin at 0 or 1.
    """
    if column.says("room"):
        return 3
    if _has_names_of_rooms(column):
        return 2
    numbers = [int(name) for name in column.distinct if re.fullmatch(r"[0-9]{1,3}", name)]
    return int(len(numbers) == len(column.distinct) and min(numbers) <= 1)
