"""Finding the columns that name the cases, and that mark emergencies and cancellations."""

from __future__ import annotations

import re
from itertools import pairwise

import numpy as np

from orlib.arrays import Bools, Floats
from orlib.files.inference.evidence import (
    ENOUGH_ROWS,
    NEARLY_ALL,
    SampledColumn,
    median_of,
    minutes_between,
    share,
)
from orlib.files.inference.reading import Reading
from orlib.files.parsing.urgency import has_classes


def find_details(reading: Reading) -> None:
    """Infer the columns for identifiers, bookings, emergencies, cancellations and queues.

    The rooms and times must have been found already. A short list gets only its identifiers.
    """
    _find_the_case(reading)
    if reading.rows < ENOUGH_ROWS:
        return
    _find_the_booking(reading)
    _find_emergencies(reading)
    _find_words(reading)
    _find_cancellations(reading)
    _find_queues(reading)


def _find_the_case(reading: Reading) -> None:
    """Infer the column of case identifiers: unique values that are named so, or that rise.

    A patient's number is unique too, but it does not rise from row to row.
    """

    def is_an_identifier(column: SampledColumn) -> bool:
        is_unique = column.is_filled.all() and len(column.distinct) >= NEARLY_ALL * reading.rows
        has_numbers = all(re.search(r"\d", text) and ":" not in text for text in column.distinct)
        is_a_patients = column.says("patient") and not column.says("case")
        is_an_index = column.texts[0] == "0"
        return bool(is_unique) and has_numbers and not is_a_patients and not is_an_index

    def rises(column: SampledColumn) -> bool:
        keys = [(len(text), text) for text in column.texts]
        return bool(sum(a < b for a, b in pairwise(keys)) > 0.8 * (len(keys) - 1))

    identifiers = [c for c in reading.free() if is_an_identifier(c) and c.lengths is None]
    identifiers = [c for c in identifiers if c.days is None or c.texts[0].isdigit()]
    named = [column for column in identifiers if column.says("case", "surgery")]
    reason = "each row has another value in it"
    reading.take_the_only("case", named or filter(rises, identifiers), reason)


def _find_words(reading: Reading) -> None:
    """Infer the columns of urgency and status from the known words in their cells."""
    for name, flag in (("urgency", "emergency"), ("status", "cancelled")):
        fitting = [c for c in reading.free() if c.flags is None and c.has_words_for(flag)]
        if name == "urgency":
            fitting += [c for c in reading.free() if c not in fitting and _has_classes(c)]
        # Beside a mark on the add-ons, "Urgent" may only say how a patient was admitted.
        is_admission = reading["add_on"] and reading["status"] is None
        reading.take_the_only("status" if is_admission else name, fitting, "of its words")


def _has_classes(column: SampledColumn) -> bool:
    """Return whether a column holds urgency classes, with fewer than ten different values."""
    return len(column.distinct) < 10 and has_classes(column.sample.texts)


def _flags_that_mark(reading: Reading, rows: Bools) -> list[SampledColumn]:
    """Return the yes-or-no columns that say yes in nearly all these rows, and in few others."""
    return [
        column
        for column in reading.free()
        if column.flags is not None
        and min(share(column.flags, rows), share(rows, column.flags)) >= 0.95
    ]


def _times_only_in(reading: Reading, rows: Bools) -> list[SampledColumn]:
    """Return the free columns of times that are filled almost only in these rows."""
    times = (column for column in reading.free() if column.times is not None)
    return [column for column in times if share(rows, column.is_filled) >= 0.95]


def _find_cancellations(reading: Reading) -> None:
    """Infer the columns that say whether and when a case was cancelled.

    On a day that is over, they are the columns that mark the cases that were never begun.
    """
    if (start := reading["actual_start"]) is None or start.is_filled.mean() < 0.7:
        return
    never_begun = ~start.is_filled
    reason = "it marks the cases that have no actual times"
    reading.take_the_only("cancelled", _flags_that_mark(reading, never_begun), reason)
    if reading["cancelled"] or reading["status"]:
        reading.take_the_only("cancelled_at", _times_only_in(reading, never_begun), reason)


def _minutes_ahead(reading: Reading, column: SampledColumn) -> Floats:
    """Return the minutes from a column's time to each case's start."""
    start = reading["actual_start"] or reading["planned_start"]
    assert start is not None
    dated = (c for c in (start, reading["date"]) if c is not None and c.days is not None)
    if column.days is not None and (date := next(dated, None)):
        assert date.days is not None and start.times is not None and column.times is not None
        return start.times - column.times + 24 * 60 * np.nan_to_num(date.days - column.days)
    return minutes_between(column, start)


def _find_the_booking(reading: Reading) -> None:
    """Infer the column of booking times, which are usually a day to a year before the case."""

    def is_a_booking(column: SampledColumn) -> bool:
        ahead = _minutes_ahead(reading, column)
        is_before = share(ahead >= 0, np.isfinite(ahead)) >= NEARLY_ALL
        return is_before and 24 * 60 < median_of(ahead) < 365 * 24 * 60

    stamps = (c for c in reading.free() if c.times is not None and c.days is not None)
    reading.take_the_only("booked_at", filter(is_a_booking, stamps), "it is days before each case")


def _find_emergencies(reading: Reading) -> None:
    """Infer the columns that mark emergencies and add-ons, and give arrivals and deadlines."""
    planned, booked = reading["planned_start"], reading["booked_at"]
    if planned is None:
        return
    unplanned = ~planned.is_filled
    reason = "it marks the cases that have no planned start"
    reading.take_the_only("emergency", _flags_that_mark(reading, unplanned), reason)
    if booked is not None:
        hours_ahead = _minutes_ahead(reading, booked) / 60
        late, early = hours_ahead < 12, hours_ahead > 7 * 24
        marks = (
            column
            for column in reading.free()
            if column.flags is not None
            and share(column.flags, late) > 0.8
            and share(column.flags, early) < 0.3
        )
        reading.take_the_only("add_on", marks, "it marks the cases that were booked last")

    def is_before_the_start(column: SampledColumn) -> bool:
        ahead = _minutes_ahead(reading, column)
        return share(ahead >= 0, np.isfinite(ahead)) >= NEARLY_ALL

    reason = "only emergencies have a time in it"
    if reading["actual_start"] is not None:
        arrivals = filter(is_before_the_start, _times_only_in(reading, unplanned))
        reading.take_the_only("arrival", arrivals, f"{reason}, which is before their start")
    if (arrival := reading["arrival"]) is not None:
        waits = {
            column: minutes_between(arrival, column)
            for column in _times_only_in(reading, unplanned)
        }
        due = (
            column
            for column, wait in waits.items()
            if share(wait % 30 == 0, np.isfinite(wait)) > 0.8
        )
        reading.take_the_only("deadline", due, f"{reason}, a round time after their arrival")


def _find_queues(reading: Reading) -> None:
    """Infer the planned room from a column that only names the queues of the added cases.

    A list may give the planned room only where a case was done in another one.
    """
    added = reading["add_on"] or reading["emergency"]
    if (
        reading["planned_room"] is None
        and added is not None
        and (is_added := added.flags) is not None
    ):
        queues = (
            column
            for column in reading.free()
            if share(is_added, column.is_filled) >= 0.95
            and all(re.search(r"(?i)add.?on|queue|wait", name) for name in column.distinct)
        )
        reading.take_the_only("planned_room", queues, "it names the queues of the added cases")
