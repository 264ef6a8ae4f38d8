"""Finding the other columns, such as identifiers and the marks of emergencies and cancellations."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from orlib.arrays import Bools, Floats
from orlib.files.header_words import Header, Matches, indices_in
from orlib.files.inference.reading import ENOUGH_ROWS, OTHER_TIMES, Reading, minutes_between
from orlib.files.parsing.cells import says, to_follow
from orlib.files.parsing.sample import NEARLY_ALL, Sample, median_of, share
from orlib.model.clock import DAY

_A_QUEUE = re.compile("add.?on|queue|wait", re.IGNORECASE)

Finds = Iterator[tuple[str, Header]]
"""Some of orlib's names, each with a header that may be it."""


def find_details(reading: Reading, start: Sample) -> None:
    """Infer the columns for identifiers, bookings, emergencies, cancellations and queues.

    The rooms and times must have been found already. A short list gets only its identifiers.
    """
    _find_the_case(reading)
    if reading.rows < ENOUGH_ROWS:
        return
    stamps = (column for column in reading.free() if column.has_case_times and column.has_dates)
    bookings = (column for column in stamps if DAY < _lead(reading, column, start) < 365 * DAY)
    reading.take_the_only("booked_at", bookings, "it is days before each case")
    if planned := reading["planned_start"]:
        _find_emergencies(reading, start, ~planned.is_filled)
    _find_words(reading)
    # On a day that is over, the cancelled cases are those that were never begun.
    if reading["actual_start"] and start.is_filled.mean() >= 0.7:
        why = "it marks the cases that have no actual times"
        reading.take_the_only("cancelled", _flags_that_mark(reading, ~start.is_filled), why)
        if reading["cancelled"] or reading["status"]:
            reading.take_the_only("cancelled_at", _times_only_in(reading, ~start.is_filled), why)
    # A list may give the planned room only where a case was done in another one.
    if not reading["planned_room"] and (added := reading["add_on"] or reading["emergency"]):
        free = (column for column in reading.free() if share(added.flags, column.is_filled) >= 0.95)
        queues = (column for column in free if all(map(_A_QUEUE.search, column.distinct)))
        reading.take_the_only("planned_room", queues, "it names the queues of the added cases")


def _find_the_case(reading: Reading) -> None:
    """Infer the column of case identifiers: unique values that are named so, or that rise.

    A patient's number is unique too, but it does not rise from row to row. Numbers that begin
    at 0 only count the rows.
    """

    def rises(column: Sample) -> bool:
        keys = [(len(text), text) for text in column.cells]
        return sum(a < b for a, b in pairwise(keys)) > 0.8 * (len(keys) - 1)

    def is_an_identifier(column: Sample) -> bool:
        first = column.cells[0]
        is_unique = column.is_filled.all() and len(column.distinct) >= NEARLY_ALL * reading.rows
        has_numbers = all(re.search(r"\d", text) and ":" not in text for text in column.distinct)
        is_a_patients = column.says("patient") and not column.says("case")
        is_other = first == "0" or is_a_patients or (column.has_dates and not first.isdigit())
        return bool(is_unique) and has_numbers and not is_other and not column.has_case_lengths

    identifiers = [column for column in reading.free() if is_an_identifier(column)]
    named = [column for column in identifiers if column.says("case", "surgery")]
    why = "each row has another value in it"
    reading.take_the_only("case", named or filter(rises, identifiers), why)


def _find_words(reading: Reading) -> None:
    """Infer the columns of urgency and status from the known words in their cells."""
    urgencies = (
        column
        for column in reading.free()
        if column.has_words_for("emergency") or (len(column.distinct) < 10 and column.has_classes)
    )
    # Beside a mark on the add-ons, "Urgent" may only say how a patient was admitted.
    is_admission = reading["add_on"] and not reading["status"]
    reading.take_the_only("status" if is_admission else "urgency", urgencies, "of its words")
    statuses = (column for column in reading.free() if column.has_words_for("cancelled"))
    reading.take_the_only("status", statuses, "of its words")


def _flags_that_mark(reading: Reading, rows: Bools) -> list[Sample]:
    """Return the yes-or-no columns that say yes in nearly all these rows, and in few others."""
    return [c for c in reading.free() if min(share(c.flags, rows), share(rows, c.flags)) >= 0.95]


def _times_only_in(reading: Reading, rows: Bools) -> list[Sample]:
    """Return the free columns of times that are filled almost only in these rows."""
    return [c for c in reading.free() if c.has_case_times and share(rows, c.is_filled) >= 0.95]


def _minutes_ahead(reading: Reading, column: Sample, start: Sample) -> Floats:
    """Return the minutes from a column's time to each case's start."""
    date = reading["date"]
    if column.has_dates and not start.has_dates and date and date.has_dates:
        return start.times - column.times + DAY * np.nan_to_num(date.days - column.days)
    return minutes_between(column, start)


def _lead(reading: Reading, column: Sample, start: Sample) -> float:
    """Return by how many minutes a time usually precedes the start, or NaN if it often does not."""
    ahead = _minutes_ahead(reading, column, start)
    return median_of(ahead) if share(ahead >= 0, ahead) >= NEARLY_ALL else np.nan


def _find_emergencies(reading: Reading, start: Sample, unplanned: Bools) -> None:
    """Infer the columns that mark emergencies and add-ons, and give arrivals and deadlines."""
    why = "it marks the cases that have no planned start"
    reading.take_the_only("emergency", _flags_that_mark(reading, unplanned), why)
    if booked := reading["booked_at"]:
        ahead = _minutes_ahead(reading, booked, start)
        marks = (column for column in reading.free() if share(column.flags, ahead < DAY / 2) > 0.8)
        marks = (column for column in marks if share(column.flags, ahead > 7 * DAY) < 0.3)
        reading.take_the_only("add_on", marks, "it marks the cases that were booked last")
    why = "only emergencies have a time in it"
    if reading["actual_start"]:
        arrivals = (c for c in _times_only_in(reading, unplanned) if _lead(reading, c, start) >= 0)
        reading.take_the_only("arrival", arrivals, f"{why}, which is before their start")
    if arrival := reading["arrival"]:
        waits = {c: minutes_between(arrival, c) for c in _times_only_in(reading, unplanned)}
        due = (column for column, wait in waits.items() if share(wait % 30 == 0, wait) > 0.8)
        reading.take_the_only("deadline", due, f"{why}, a round time after their arrival")


def add_what_could_matter(columns: list[Sample], matches: Matches, decided: set[str]) -> None:
    """Match any unread status, order, cleaning time or actual time, if need be as a doubt.

    Such a column could change the answer, so it is either read or asked about.
    """
    reading, taken = Reading(columns, matches), indices_in(matches)
    unread = [column for column in reading.columns if column.index not in taken]
    finds = [*_between_cases(reading, unread), *_actual_times(reading, unread)]
    if "cancelled" not in matches:
        finds = [*_statuses(reading, unread), *finds]
    for name, header in sorted(finds, key=lambda find: not find[1].is_sure):
        if name not in {*matches, *decided} and header.index not in indices_in(matches):
            matches[name] = [header]


def _statuses(reading: Reading, unread: list[Sample]) -> Finds:
    """Yield the columns that may say which cases are cancelled."""
    start = reading["actual_start"]
    for column in unread:
        is_about_a_case = not column.says("trait", "elsewhere") and not column.has_flags
        has_words = all(re.search(r"[^\W\d]{3}", text) for text in column.distinct)
        is_off = np.array([says(text, "cancelled") is True for text in column.cells])
        if (is_off & ~start.is_filled if start else is_off).any():
            is_sure = column.says("status") or column.has_words_for("cancelled")
            why = "it says which cases are cancelled"
            yield "status", column.as_header(why, is_sure and is_about_a_case)
        elif is_about_a_case and has_words and column.says("status") and len(column.distinct) < 20:
            yield "status", column.as_header("it holds a few words under such a header")


def _between_cases(reading: Reading, unread: list[Sample]) -> Finds:
    """Yield the columns that may give the order of cases with no start, or the time between."""
    planned, session = reading["planned_start"], reading["session_start"]
    follows = planned and any(to_follow(text) is not None for text in planned.distinct)
    if not follows and not (session and (planned is None or planned.is_filled.mean() < 0.5)):
        return
    lists = list(zip(*(c.cells for c in (reading["date"], reading["room"], session) if c)))  # noqa: B905
    for column in unread:
        if column.says("age", "trait") or not all(t.isdecimal() for t in column.distinct):
            continue
        numbers = np.array([float(text or "nan") for text in column.cells])
        turns = [list(numbers[[each == one for each in lists]]) for one in {*lists}]
        are_turns = all(len({*t}) == len(t) and min(t) <= 1 and max(t) <= len(t) + 1 for t in turns)
        is_short = 5 <= median_of(numbers) <= 60 and share(numbers % 5 == 0, column.is_filled) == 1
        is_shuffled = any(each != sorted(each) for each in turns)
        if (is_named := column.says("order")) or (are_turns and is_shuffled):
            yield "list_order", column.as_header("it numbers each list's cases", is_named)
        elif (is_named := column.says("cleaning")) or is_short:
            yield "cleaning", column.as_header("it has a few minutes for each case", is_named)


def _actual_times(reading: Reading, unread: list[Sample]) -> Finds:
    """Yield the columns that may be actual times, of which an early export has too few to tell."""
    planned, start = reading["planned_start"], reading["actual_start"]
    if planned is None or not planned.has_case_times:
        return
    other_times = "elsewhere", "planned", "expected", *OTHER_TIMES
    for column in (c for c in unread if c.has_case_times and not c.says(*other_times)):
        if not any(":" in text for text in column.distinct):
            continue
        after = median_of(minutes_between(start or planned, column))
        is_irregular = share(column.times % 15 > 0, column.is_filled) > 0.5
        is_recorded = is_irregular or column.is_filled.sum() < planned.is_filled.sum()
        if start is None and is_recorded and -15 <= after <= 45:
            start = column
            yield "actual_start", column.as_header("its times are near the planned starts", False)
        elif start and not (column.is_filled & ~start.is_filled).any() and after >= 15:
            yield "actual_end", column.as_header("its times are after the actual starts", False)
