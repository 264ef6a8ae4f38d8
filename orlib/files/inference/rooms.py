"""Finding the room: the column with few values, within which cases do not overlap."""

from __future__ import annotations

import re

import numpy as np

from orlib.arrays import Bools, Floats, Ints
from orlib.files.header_words import meanings_in
from orlib.files.inference.evidence import (
    ENOUGH_ROWS,
    RoomLists,
    SampledColumn,
    median_of,
    share,
)
from orlib.files.inference.reading import Reading
from orlib.files.inference.timetable import (
    LEAST_SCORE,
    Span,
)
from orlib.model.names import TITLE
from orlib.model.rooms import ROOMS_A_DAY

_A_RIVAL_FROM = 0.85
"""A column may also be the room if it reaches this share of the best score."""
_NO_ROOM = ("surgeon", "anaesthetist", "specialty", "procedure", "status", "date", "length", "time")
"""A header with one of these meanings is not the room's, unless it also says "room"."""


def find_the_room(reading: Reading, days: Floats, spans: list[Span]) -> None:
    """Find the column of rooms, and record it in the reading.

    It is the column with few values within which the cases follow one another without overlap. If
    one other column mostly has the same values, one of the two is the planned room.
    """
    most = min(ROOMS_A_DAY, 0.7 * reading.rows)
    # Values such as "Theatre 2" say more than a header such as "Unit", and need not repeat.
    named = [column for column in reading.unnamed() if _has_names_of_rooms(column)]
    if len(named) == 1 and not any(column.says("room") for column in reading.free()):
        reading.take("room", named[0], "its values name rooms")
        return
    labels = [
        column
        for column in reading.free()
        if len(column.distinct) <= most
        and not any(map(TITLE.match, column.distinct))
        and column.is_filled.mean() > 0.5
        and not (column.sample.has_dates or any(":" in text for text in column.distinct[:1]))
        and (column.says("room") or not column.says(*_NO_ROOM))
    ]
    if not labels or not spans:
        return
    usual = [
        span for span in spans if np.isfinite(span.starts + span.lengths).mean() > 0.25
    ] or spans

    def score(codes: Ints, spans: list[Span] = usual) -> float:
        """Score how well the cases follow one another if `codes` are their rooms.

        The best span counts. Short spans seldom overlap in any list, so they count for less.
        """
        lists = RoomLists(days, codes)
        return max(
            lists.fit(span.starts, span.lengths).score * min(median_of(span.lengths) / 60, 1)
            for span in spans
        )

    scores = {column: score(column.codes) for column in labels}
    best = max(scores.values())
    if best <= 0:
        return
    rivals = [column for column in labels if scores[column] >= _A_RIVAL_FROM * best]
    room, *others = sorted(
        rivals, key=lambda column: (-_like_rooms(column), len(column.distinct), -scores[column])
    )
    twins = [
        column
        for column in labels
        if column is not room and share(_same(column, room), column.is_filled) > 0.5
    ]
    if len(twins) == 1 and len(twins[0].distinct) > 1:
        # Cases change rooms, so their actual times overlap in the room that was planned.
        real = [
            span for span in usual if share(span.starts % 5 > 0, span.start.is_filled) > 0.5
        ] or usual
        room, planned = sorted(
            (room, twins[0]),
            key=lambda column: (column.says("planned"), -score(column.codes, real)),
        )
        reading.take("planned_room", planned, "it mostly names the same room")
    is_clear = all(
        _like_rooms(room) > _like_rooms(other) or len(room.distinct) < 0.7 * len(other.distinct)
        for other in others
        if other not in twins
    )
    # If nothing overlaps even in one list for all, any column would do.
    is_needed = score(np.zeros(reading.rows, np.int64)) < _A_RIVAL_FROM * best
    # In a short list, each surgeon's cases follow one another just as well.
    has_enough = reading.rows >= (5 if _like_rooms(room) else ENOUGH_ROWS)
    is_shown = best >= LEAST_SCORE and has_enough and is_needed
    is_sure = is_clear and (is_shown or _like_rooms(room) >= 2)
    reason = "it has few values, and the cases of each follow one another"
    reading.take("room", room, reason, is_sure=is_sure, among=rivals)


def _same(column: SampledColumn, other: SampledColumn) -> Bools:
    """Return whether two columns have the same text, for each row."""
    return np.array([a == b for a, b in zip(column.texts, other.texts, strict=True)], bool)


def _has_names_of_rooms(column: SampledColumn) -> bool:
    """Return whether a column is mostly filled, with a few names that say "room" and no more."""
    if len(column.distinct) > ROOMS_A_DAY or column.is_filled.mean() <= 0.5:
        return False
    meanings = (meanings_in(re.sub(r"\d+", " ", name)) for name in column.distinct)
    are_rooms = ("room" in said and not said & {"in", "out", "elsewhere"} for said in meanings)
    return sum(are_rooms) > len(column.distinct) / 2


def _like_rooms(column: SampledColumn) -> int:
    """Rate from 0 to 3 how much a column looks like rooms, and not like their surgeons.

    It gets 3 if its header says room, 2 if most of its values do, and 1 if they are all small
    numbers that begin at 0 or 1.
    """
    names = column.distinct
    if column.says("room"):
        return 3
    if _has_names_of_rooms(column):
        return 2
    numbers = [int(name) for name in names if re.fullmatch(r"[0-9]{1,3}", name)]
    return int(len(numbers) == len(names) and min(numbers) <= 1)
