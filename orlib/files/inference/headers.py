"""Combining what a list's values suggest with what its headers say."""

from __future__ import annotations

import polars as pl

from orlib.files.columns import missing_from
from orlib.files.formats.table import RawTable
from orlib.files.header_words import Matches, indices_in, meanings_in
from orlib.files.inference.details import find_details
from orlib.files.inference.places import OF_A_CASE, find_the_days, find_the_room, is_another_date
from orlib.files.inference.reading import LOG, PLAN, Reading
from orlib.files.inference.times import find_the_times, is_inside
from orlib.files.parsing.sample import Sample

_MOST_ROWS = 2500
"""How many rows a thorough look at the values takes."""


def with_the_values(table: RawTable, matches: Matches, decided: set[str]) -> Matches:
    """Fill the gaps in `matches` from the values, and overrule a vague header if they are clear.

    `decided` has the columns that the user has named or turned off, which are never changed.
    """
    top = Reading(table.examined, {})
    if "date" in matches and "date" not in decided and matches["date"][0].rank > 0:
        dates = [h for h in matches["date"] if not is_another_date(table.samples[h.index], top)]
        matches = {
            name: headers for name, headers in (matches | {"date": dates}).items() if headers
        }
    vague = {name for name in matches if name not in decided and _is_vague(name, matches)}
    is_incomplete = bool(missing_from(matches.keys()))
    has_gaps = is_incomplete or _may_hide_times(top, matches)
    if not has_gaps and not vague and "date" in matches:
        return matches
    clear = {name: headers for name, headers in matches.items() if name not in vague}
    reading = Reading(_whole_days(table) if has_gaps else table.examined, clear, decided)
    find_the_days(reading)
    if reading["room"] is None:
        find_the_room(reading)
    if reading["room"] is None:
        return matches
    find_the_times(reading)
    if "room" not in reading.taken and not is_incomplete:
        _keep_what_matters(reading, matches)
    elif reading.start:
        find_details(reading, reading.start)
    return _merged(matches, vague, reading)


def _whole_days(table: RawTable) -> list[Sample]:
    """Return the columns in up to `_MOST_ROWS` rows, taken day by day if the list is longer.

    The first rows of a long list may all be of one room.
    """
    cells = table.cells(range(len(table.examined)))
    dated = [str(sample.index) for sample in table.examined if sample.has_dates]
    if len(cells) > _MOST_ROWS and dated:
        days = cells.select(pl.col(dated).fill_null("").str.replace(r"[ T]\d?\d:.*", ""))
        # Take the mostly filled column that has the fewest distinct dates.
        day = min(days, key=lambda each: ((each == "").sum() > len(each) / 2, each.n_unique()))
        first_row = pl.int_range(pl.len()).min().over("day")
        cells = cells.with_columns(day=day).sort(first_row, maintain_order=True)
    return [Sample(cells[str(s.index)][:_MOST_ROWS], s.header, s.index) for s in table.examined]


def _is_vague(name: str, matches: Matches) -> bool:
    """Return whether a header could well mean another column than the one it was matched to."""
    header, *others = matches[name]
    if name in ("start", "end"):
        return True
    if header.text == name:
        return False
    if name in LOG:  # "Actual start" may be the surgeon's, and "In room" is the patient's.
        return bool(others) or not meanings_in(header.text) & {"in", "out"}
    if name in PLAN:
        bare_times = (*matches.get("start", ()), *matches.get("end", ()))
        return any(header.index == bare.index for bare in bare_times)
    return name == "expected_duration" and header.rank > 0


def _may_hide_times(top: Reading, matches: Matches) -> bool:
    """Return whether a list lacks a plan or a log, and has unread times that could be it."""
    has_both = matches.keys() & LOG and matches.keys() & {"planned_start", "session_start"}
    taken = indices_in(matches)
    return not has_both and any(c.index not in taken and c.has_case_times for c in top.free())


def _keep_what_matters(reading: Reading, matches: Matches) -> None:
    """Remove from `reading` what adds nothing to a list whose headers are enough to read it."""
    date, taken = reading["date"], reading.taken
    is_one_date = date and "date" in taken and len(date.distinct) == 1
    if date and is_one_date and not (taken["date"][0].is_sure and date.says(*OF_A_CASE)):
        del taken["date"]  # It may be the day of the export.
    if not {"expected_duration", "planned_end"} & {*matches, *taken}:
        taken.pop("planned_start", None)


def _merged(matches: Matches, vague: set[str], reading: Reading) -> Matches:
    """Return the headers' matches with the columns that the values gave added or put in place.

    A `vague` match is dropped if the values gave its header to another column.
    """
    name_by_index = {header.index: name for name, (header,) in reading.taken.items()}
    lost = {name for name in vague if name_by_index.get(matches[name][0].index, name) != name}
    start, end = reading["actual_start"], reading["actual_end"]
    if start and not reading["planned_start"]:
        if end and "planned_start" in vague:
            bare = (c for c in reading.columns if c.index == matches["planned_start"][0].index)
            lost |= {"planned_start" for column in bare if is_inside(column, start, end)}
        if not (matches.keys() - lost) & {"planned_start", "session_start"}:
            # In a log, a bare start is the surgeon's and a bare length is the time taken.
            lost |= vague - {*LOG}
    merged = {name: headers for name, headers in matches.items() if name not in lost}
    for name, (header,) in reading.taken.items():
        if [other.index for other in merged.get(name, ())] != [header.index]:
            merged[name] = [header]
    return merged
