"""Finding the room: the column with few values, within which cases do not overlap."""

from __future__ import annotations

import re

import numpy as np

from orlib.arrays import Bools, Floats, Ints
from orlib.files import limits
from orlib.files.header_words import meanings_in
from orlib.files.inference.evidence import (
    Lists,
    SampledColumn,
    middle,
    share,
)
from orlib.files.inference.reading import Reading
from orlib.files.inference.timetable import (
    LEAST_SCORE,
    Span,
)

_A_RIVAL_FROM = 0.85
_NO_ROOM = ("surgeon", "anaesthetist", "specialty", "procedure", "status", "date", "length", "time")


def find_the_room(reading: Reading, days: Floats, spans: list[Span]) -> None:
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

    def score(codes: Ints, spans: list[Span] = usual) -> float:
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
    is_shown = best >= LEAST_SCORE and reading.rows >= 5 and is_needed
    is_sure = is_clear and (is_shown or _like_rooms(room) >= 2)
    reason = "it has few values, and the cases of each follow one another"
    reading.take("room", room, reason, is_sure=is_sure, among=rivals)


def _same(one: SampledColumn, other: SampledColumn) -> Bools:
    return np.array([a == b for a, b in zip(one.texts, other.texts, strict=True)], bool)


def _like_rooms(column: SampledColumn) -> int:
    """Tells a room from a surgeon who stays in it: by its header, its names, or its numbers."""
    names = column.distinct
    if column.says("room"):
        return 3
    if sum("room" in meanings_in(re.sub(r"\d+", " ", name)) for name in names) > len(names) / 2:
        return 2
    numbers = [int(name) for name in names if re.fullmatch(r"[0-9]{1,3}", name)]
    return int(len(numbers) == len(names) and min(numbers) <= 1)
