"""Notes on the columns that are not read, so that none that matters is dropped in silence."""

from __future__ import annotations

import difflib
from collections.abc import Iterator, Mapping, Sequence

import polars as pl

from orlib.errors import Note, listed, quoted
from orlib.files.columns import BY_NAME
from orlib.files.formats.table import MOST_COLUMNS, ROW, RawTable
from orlib.files.header_words import Header, guesses, is_about, meanings_in, words_of
from orlib.files.questions import as_flag
from orlib.model.questions import table_to_fill_in


def about_the_unread(
    table: RawTable, used: Mapping[str, Header], read: set[int], emergencies: Sequence[bool | None]
) -> Iterator[Note]:
    """Yield notes that name the unread columns, and point out each that seems to matter.

    `read` has the indices of the columns that were read. `emergencies` is the result of
    `emergencies_among`.
    """
    unread = {
        i: text.strip() for i, text in enumerate(table.header) if i not in read and text.strip()
    }
    if unread:
        yield Note(
            "unread columns", f"Columns not read: {listed(map(quoted, unread.values()), most=12)}."
        )
    samples, absent = table.samples, set(BY_NAME) - {*used, "actual_duration", "cleaning"}
    for index, text in enumerate(table.header[:MOST_COLUMNS]):
        if not text.strip() and samples[index].has_dates:
            remedy = "If they are the cases' days, give it the header date."
            yield Note("unread column", f"Column {index + 1} has dates but no header. {remedy}")
    headers_by_kind: dict[str, list[str]] = {}
    # Where every header that was read is known, an unknown yes-or-no column is hardly orlib's.
    is_by_name = all(guesses(header.text, True) for header in used.values())
    for index, text in list(unread.items())[:MOST_COLUMNS]:
        for name in difflib.get_close_matches("_".join(words_of(text)), absent, n=1, cutoff=0.85):
            fact = f"{quoted(text)} was not read."
            yield Note("unread column", f"{fact} If it is {name}, add {as_flag(name, text)}.", fact)
        looks_like = {
            "times": samples[index].has_stamps
            or (samples[index].has_times and ":" in samples[index].texts[0]),
            "dates": samples[index].has_dates,
            "an urgency": samples[index].has_urgencies or is_about(text, "urgency"),
            "a yes or no": samples[index].is_yes_or_no and not meanings_in(text) and not is_by_name,
            "rooms": is_about(text, "room") and samples[index].fits("room", 0, True),
        }
        if "urgency" not in used and not any(looks_like.values()):
            looks_like["an urgency"] = _grades_the_emergencies(table, index, emergencies)
        if kind := next((kind for kind, holds in looks_like.items() if holds), None):
            headers_by_kind.setdefault(kind, []).append(quoted(text))
        if kind == "an urgency" and "urgency" not in used and len({*samples[index].texts}) <= 12:
            classes = table_to_fill_in(samples[index].texts)
            fact = f"{quoted(text)} may hold classes of urgency."
            hint = f"To read it, add {as_flag('urgency', text)}."
            yield Note("urgency", f"{fact} {hint} {classes}", f"{fact} {classes}")
    for kind, names in headers_by_kind.items():
        fact = f"Not read, but looking like {kind}: {listed(names)}."
        hint = 'If that matters, say what it is with --column NAME="HEADER".'
        yield Note("unread column", f"{fact} {hint}", fact)


def emergencies_among(rows: Sequence[int], cases: pl.DataFrame) -> list[bool | None]:
    """Return for each of the numbered rows whether it is an emergency, or `None` if not a case."""
    is_emergency = dict(cases.head(len(rows)).select(ROW, "emergency").rows())
    return [is_emergency.get(row) for row in rows]


def _grades_the_emergencies(
    table: RawTable, index: int, emergencies: Sequence[bool | None]
) -> bool:
    """Return whether a column has a few short values for emergencies, and others for electives."""
    if meanings_in(table.header[index]) - {"emergency", "kind", "case", "surgery"}:
        return False
    rows = (row for row in table.first_rows if any(cell.strip() for cell in row))
    texts: dict[bool | None, list[str]] = {True: [], False: [], None: []}
    for row, is_emergency in zip(rows, emergencies, strict=False):
        texts[is_emergency].append(row[index].strip() if index < len(row) else "")
    urgent, elective = {*texts[True]} - {""}, {*texts[False]}
    are_few = 2 <= len(urgent) <= 6 and 0 < 2 * len(elective) <= min(len(texts[False]), 10)
    return are_few and urgent.isdisjoint(elective) and max(map(len, urgent)) <= 30
