"""Combining what a list's values suggest with what its headers say."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from orlib.files.formats.table import RawTable
from orlib.files.header_words import Header, meanings_in, unit_of
from orlib.files.inference.actual_times import find_the_actual_times
from orlib.files.inference.days import OF_A_CASE, find_the_days, is_another_date
from orlib.files.inference.details import find_details
from orlib.files.inference.evidence import RoomLists, sampled_columns
from orlib.files.inference.planned_times import (
    find_the_booked_length,
    find_the_planned_start,
    is_inside,
)
from orlib.files.inference.reading import Reading
from orlib.files.inference.rooms import find_the_room
from orlib.files.inference.timetable import (
    ListedTimes,
    spans_between,
    spans_with_lengths,
    times_of_the_day,
)

Matches = dict[str, list[Header]]
"""For each of orlib's columns, the headers that could be meant."""

_PLAN = ("planned_start", "planned_end")
_LOG = ("actual_start", "actual_end")


@dataclass(frozen=True)
class Inferred:
    """Which header is which of orlib's columns, and how sure that is."""

    matches: Matches
    reasons: Mapping[str, str] = field(default_factory=dict)
    """Why each column that no header named was taken."""
    doubts: frozenset[str] = frozenset()
    """The columns for which `matches` has only the likeliest header."""
    rivals: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """For each column in doubt, the other headers that the values allow."""


def missing_from(matches: Matches, needs_lengths: bool = True) -> list[str]:
    """Return the columns that a list still needs, as a plan or else as a log of actual times."""
    has_ends = bool(matches.keys() & {"actual_end", "actual_duration"})
    is_a_log = (
        "actual_start" in matches and has_ends and not matches.keys() & {"start", "planned_end"}
    )
    has_a_plan = bool(matches.keys() & {"planned_start", "session_start"})
    has_lengths = matches.keys() & {"expected_duration", "planned_end"} or not needs_lengths
    needs = {
        "room": not matches.keys() & {"room", "planned_room"},
        "planned_start": not (has_a_plan or is_a_log or "emergency" in matches),
        "expected_duration": not has_lengths and (has_a_plan or not is_a_log),
    }
    return [name for name, is_missing in needs.items() if is_missing]


def with_the_values(table: RawTable, matches: Matches, decided: set[str]) -> Inferred:
    """Fill the gaps in `matches` from the values, and overrule a vague header if they are clear.

    `decided` has the columns that the user has named or turned off, which are never changed.
    """
    if "date" in matches and "date" not in decided and matches["date"][0].rank > 0:
        matches = _without_another_date(table, matches)
    vague = {
        name
        for name, headers in matches.items()
        if name not in decided and _is_vague(name, headers, matches)
    }
    has_gaps = bool(missing_from(matches)) or _may_hide_times(table, matches)
    if not has_gaps and not vague and "date" in matches:
        return Inferred(matches)
    columns = {column.index: column for column in sampled_columns(table, is_thorough=has_gaps)}
    settled = {name: headers[0].index for name, headers in matches.items() if name not in vague}
    given = {name: columns[index] for name, index in settled.items() if index in columns}
    reading = Reading(list(columns.values()), given, frozenset({*settled, *decided}))
    if columns:
        _find_rooms_and_times(reading)
    if reading["room"] is None:
        return Inferred(matches)
    if "room" in reading.taken or missing_from(matches):
        if reading["planned_start"] or reading["actual_start"]:
            find_details(reading)
    else:
        _keep_what_matters(reading, matches)
    return _merged(matches, vague, reading)


def _without_another_date(table: RawTable, matches: Matches) -> Matches:
    """Return the matches without any date column whose dates are not the days of the cases."""
    columns = sampled_columns(table, is_thorough=False)
    others = {column.index for column in columns if is_another_date(column, columns)}
    dates = [header for header in matches["date"] if header.index not in others]
    return {name: headers for name, headers in {**matches, "date": dates}.items() if headers}


def _find_rooms_and_times(reading: Reading) -> None:
    """Infer the date, the room, the actual times, and the planned start and length, in turn."""
    days = find_the_days(reading)
    times = times_of_the_day(reading, days)
    spans = list(spans_between(times))
    if reading["room"] is None:
        find_the_room(reading, days, [*spans, *spans_with_lengths(reading, times)])
    if (room := reading["room"]) is None:
        return
    lengths = [c for c in reading.free("expected_duration") if c.lengths is not None]
    timetable = ListedTimes(reading, RoomLists(days, room.codes), times, spans, lengths)
    actual = find_the_actual_times(timetable)
    if (planned := find_the_planned_start(timetable, actual)) is not None:
        find_the_booked_length(timetable, planned, actual)


def _is_vague(name: str, headers: list[Header], matches: Matches) -> bool:
    """Return whether a header could well mean another column than the one it was matched to."""
    if name in ("start", "end"):
        return True
    if headers[0].text == name:
        return False
    if name in _LOG:  # "Actual start" may be the surgeon's, and "In room" is the patient's.
        return len(headers) > 1 or not meanings_in(headers[0].text) & {"in", "out"}
    if name in _PLAN:
        bare_times = (*matches.get("start", ()), *matches.get("end", ()))
        return any(headers[0].index == bare.index for bare in bare_times)
    return name == "expected_duration" and headers[0].rank > 0


def _may_hide_times(table: RawTable, matches: Matches) -> bool:
    """Return whether a list lacks a plan or a log, and has unread times that could be it."""
    if matches.keys() & {*_LOG} and matches.keys() & {"planned_start", "session_start"}:
        return False
    taken = {header.index for headers in matches.values() for header in headers}
    unread = (c for c in sampled_columns(table, is_thorough=False) if c.index not in taken)
    return any(not c.says("elsewhere") and c.times is not None for c in unread)


def _keep_what_matters(reading: Reading, matches: Matches) -> None:
    """Remove from `reading` what adds nothing to a list whose headers are enough to read it."""
    date = reading.taken.get("date")
    if date and len(date.distinct) == 1 and ("date" in reading.doubts or not date.says(*OF_A_CASE)):
        del reading.taken["date"]  # It may be the day of the export.
    if not {"expected_duration", "planned_end"} & {*matches, *reading.taken}:
        reading.taken.pop("planned_start", None)


def _merged(matches: Matches, vague: set[str], reading: Reading) -> Inferred:
    """Return the headers' matches with the columns that the values gave added or put in place.

    A `vague` match is dropped if the values gave its header to another column.
    """
    name_by_index = {column.index: name for name, column in reading.taken.items()}
    is_a_log = reading["actual_start"] is not None and reading["planned_start"] is None
    merged = {
        name: headers
        for name, headers in matches.items()
        if name not in vague or name_by_index.get(headers[0].index, name) == name
    }
    log = reading["actual_start"], reading["actual_end"]
    if is_a_log and "planned_start" in vague & merged.keys():
        bare = (c for c in reading.columns if c.index == merged["planned_start"][0].index)
        if any(is_inside(column, *log) for column in bare):
            del merged["planned_start"]
    if is_a_log and "planned_start" not in merged and "session_start" not in merged:
        # In a log, a bare start is the surgeon's and a bare length is the time taken.
        merged = {n: h for n, h in merged.items() if n not in vague or n in _LOG}
    reasons = {}
    for name, column in reading.taken.items():
        if [header.index for header in merged.get(name, ())] != [column.index]:
            merged[name] = [Header(column.index, column.header, unit_of(column.header))]
            reasons[name] = reading.reasons[name]
    return Inferred(merged, reasons, frozenset(reading.doubts & reasons.keys()), reading.rivals)
