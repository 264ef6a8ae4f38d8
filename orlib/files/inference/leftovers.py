"""The unread columns that could change the answer, each of which is read or asked about."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from orlib.files.formats.table import RawTable
from orlib.files.header_words import Header, unit_of
from orlib.files.inference.evidence import (
    SampledColumn,
    median_of,
    minutes_between,
    sampled_columns,
    share,
)
from orlib.files.inference.headers import Inferred
from orlib.files.inference.reading import Reading
from orlib.files.parsing.cells import says_cancelled, to_follow

Find = tuple[str, SampledColumn, str, bool]
"""One of orlib's names, the column that may be it, the reason, and whether that is sure."""


def with_what_could_matter(table: RawTable, inferred: Inferred, decided: set[str]) -> Inferred:
    """Add any status, order, cleaning time or actual time to a reading, if need be as a doubt."""
    matches, reasons, doubts = dict(inferred.matches), dict(inferred.reasons), {*inferred.doubts}
    columns = {column.index: column for column in sampled_columns(table, is_thorough=False)}
    given = {name: columns[h[0].index] for name, h in matches.items() if h[0].index in columns}
    taken = {header.index for headers in matches.values() for header in headers}
    reading = Reading([c for c in columns.values() if c.index not in taken], given, frozenset())
    finds = [*_statuses(reading), *_between_cases(reading), *_actual_times(reading)]
    if "cancelled" in matches:
        decided = decided | {"status"}
    for name, column, reason, is_sure in sorted(finds, key=lambda find: not find[-1]):
        if name not in {*matches, *decided} and column.index not in taken:
            matches[name] = [Header(column.index, column.header, unit_of(column.header))]
            reasons[name] = reason
            taken.add(column.index)
            doubts |= set() if is_sure else {name}
    return replace(inferred, matches=matches, reasons=reasons, doubts=frozenset(doubts))


def _statuses(reading: Reading) -> Iterator[Find]:
    """Yield the columns that may say which cases are cancelled."""
    start = reading["actual_start"]
    for column in reading.columns:
        is_about_a_case = not column.says("trait", "elsewhere") and column.flags is None
        has_words = all(re.search(r"[^\W\d]{3}", text) for text in column.distinct)
        is_off = np.array([says_cancelled(text) is True for text in column.texts])
        if (is_off & ~start.is_filled if start else is_off).any():
            is_sure = column.says("status") or column.has_words_for("cancelled")
            yield "status", column, "it says which cases are cancelled", is_sure and is_about_a_case
        elif is_about_a_case and has_words and column.says("status") and len(column.distinct) < 20:
            yield "status", column, "it holds a few words under such a header", True


def _between_cases(reading: Reading) -> Iterator[Find]:
    """Yield the columns that may give the order of cases with no start, or the time between."""
    planned, session = reading["planned_start"], reading["session_start"]
    follows = planned and any(to_follow(text) is not None for text in planned.distinct)
    if not follows and not (session and (planned is None or planned.is_filled.mean() < 0.5)):
        return
    lists = list(zip(*(c.texts for c in (reading["date"], reading["room"], session) if c)))  # noqa: B905
    for column in reading.columns:
        if column.says("age", "trait") or not all(t.isdecimal() for t in column.distinct):
            continue
        numbers = np.array([float(text or "nan") for text in column.texts])
        turns: dict[tuple[str, ...], list[float]] = {}
        for one_list, number in zip(lists, numbers, strict=False):
            turns.setdefault(one_list, []).append(number)
        are_turns = all(
            len({*each}) == len(each) and min(each) <= 1 and max(each) <= len(each) + 1
            for each in turns.values()
        )
        is_shuffled = any(each != sorted(each) for each in turns.values())
        if column.says("order") or (are_turns and is_shuffled):
            yield "list_order", column, "it numbers each list's cases", column.says("order")
        elif column.says("cleaning") or (
            5 <= median_of(numbers) <= 60 and share(numbers % 5 == 0, column.is_filled) == 1
        ):
            yield "cleaning", column, "it has a few minutes for each case", column.says("cleaning")


def _actual_times(reading: Reading) -> Iterator[Find]:
    """Yield the columns that may be actual times, of which an early export has too few to tell."""
    planned, start = reading["planned_start"], reading["actual_start"]
    if planned is None or planned.times is None:
        return
    for column in reading.free():
        if column.times is None or column.says("planned", "expected", "session", "booking"):
            continue
        if not any(":" in text for text in column.distinct) or column.says("cancel", "arrival"):
            continue
        after = minutes_between(start or planned, column)
        is_irregular = share(column.times % 15 > 0, column.is_filled) > 0.5
        is_recorded = is_irregular or column.is_filled.sum() < planned.is_filled.sum()
        if start is None and is_recorded and -15 <= median_of(after) <= 45:
            start = column
            yield "actual_start", column, "its times are near the planned starts", False
        elif start and not (column.is_filled & ~start.is_filled).any() and median_of(after) >= 15:
            yield "actual_end", column, "its times are after the actual starts", False
