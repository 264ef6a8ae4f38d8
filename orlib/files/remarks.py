"""Notes on a list that has been read: how that was done, what was left, and what looks odd."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Collection, Iterator, Sequence

import polars as pl

from orlib.errors import Note, listed, plural, printable, quoted
from orlib.files.assembly.names import overlapping
from orlib.files.columns import BY_NAME, column_label
from orlib.files.formats.table import MOST_COLUMNS, ROW
from orlib.files.header_words import guesses, indices_in, words_of
from orlib.files.parsing.sample import Sample
from orlib.files.questions import as_flag
from orlib.files.rows import Rows, some_rows
from orlib.model.questions import table_to_fill_in


def how_it_was_read(rows: Rows) -> Iterator[Note]:
    """Yield the notes that count the cases, and say which header was read as which column."""
    by_name, by_label = _how_it_was_read(rows, str), _how_it_was_read(rows, column_label)
    for number, wordings in enumerate(zip(by_name, by_label, strict=True)):
        yield Note("inferred" if number else "read", *wordings)


def _how_it_was_read(rows: Rows, label: Callable[[str], str]) -> Iterator[str]:
    """Yield a sentence on all columns, and one for each reason for which some were inferred."""
    pairs = {name: f"{quoted(header.text)} as {label(name)}" for name, header in rows.used.items()}
    renamed = [
        pairs[name] + (" in hours" if header.unit == 60 else "")
        for name, header in rows.used.items()
        if printable(header.text) != name
    ]
    how = f"taking {', '.join(renamed)}" if renamed else "with orlib's own column names"
    counts = f"{plural(len(rows.frame), 'case')} on {plural(rows.frame['date'].n_unique(), 'day')}"
    yield f"Read {counts} from {rows.table.name}, {how}."
    for reason in dict.fromkeys(header.reason for header in rows.used.values() if header.reason):
        inferred = (pairs[name] for name, header in rows.used.items() if header.reason == reason)
        yield f"Inferred {listed(inferred)}, because {reason}."


def about_the_unread(rows: Rows, settled: Collection[str], numbers: list[int]) -> Iterator[Note]:
    """Yield notes that name the unread columns, and point out each that seems to matter.

    The headers that are `settled` get none. `numbers` are those of the table's sampled rows.
    """
    used, read = rows.used, indices_in(rows.headers)
    named = (sample for sample in rows.table.samples if sample.header not in ("", *settled))
    unread = [sample for sample in named if sample.index not in read]
    if unread:
        headers = listed((quoted(sample.header) for sample in unread), most=12)
        yield Note("unread columns", f"Columns not read: {headers}.")
    for sample in rows.table.examined:
        if not sample.header and sample.has_dates:
            fact = f"Column {sample.index + 1} has dates but no header."
            remedy = "If they are the cases' days, give it the header date."
            yield Note("unread column", f"{fact} {remedy}")
    absent = BY_NAME.keys() - {*used, "actual_duration", "cleaning"}
    is_emergency = dict(rows.frame.head(len(numbers)).select(ROW, "emergency").rows())
    # Where every header that was read is known, an unknown yes-or-no column is hardly orlib's.
    is_by_name = all(guesses(header.text, True) for header in used.values())
    headers_by_kind: dict[str, list[str]] = {}
    for sample in unread[:MOST_COLUMNS]:
        text = sample.header
        for name in difflib.get_close_matches("_".join(words_of(text)), absent, n=1, cutoff=0.85):
            hint = f"If it is {name}, add {as_flag(name, text)}."
            yield _hinted(f"{quoted(text)} was not read.", hint)
        looks_like = {
            "times": sample.is_plainly_timed,
            "dates": sample.has_dates,
            "an urgency": sample.has_urgencies or sample.says("urgency"),
            "a yes or no": sample.is_yes_or_no and not sample.meanings and not is_by_name,
            "rooms": sample.says("room") and sample.fits("room"),
        }
        if "urgency" not in used and not any(looks_like.values()):
            looks_like["an urgency"] = _is_a_grade(sample, [*map(is_emergency.get, numbers)])
        if kind := next((kind for kind, holds in looks_like.items() if holds), None):
            headers_by_kind.setdefault(kind, []).append(quoted(text))
        if kind == "an urgency" and "urgency" not in used and len(sample.distinct) <= 12:
            classes = table_to_fill_in(sample.texts)
            fact = f"{quoted(text)} may hold classes of urgency."
            hint = f"To read it, add {as_flag('urgency', text)}."
            yield Note("urgency", f"{fact} {hint} {classes}", f"{fact} {classes}")
    for kind, names in headers_by_kind.items():
        hint = 'If that matters, say what it is with --column NAME="HEADER".'
        yield _hinted(f"Not read, but looking like {kind}: {listed(names)}.", hint)


def _hinted(fact: str, hint: str) -> Note:
    """Return a note on an unread column. A page leaves out the hint, which names a flag."""
    return Note("unread column", f"{fact} {hint}", fact)


def _is_a_grade(sample: Sample, emergencies: Sequence[bool | None]) -> bool:
    """Return whether a column has a few short values for emergencies, and others for electives.

    `emergencies` says for each of its rows whether it is one, and is `None` if it is no case.
    """
    pairs = list(zip(sample.cells, emergencies, strict=False))
    urgent = {text for text, is_emergency in pairs if is_emergency and text}
    elective = [text for text, is_emergency in pairs if is_emergency is False]
    are_few = 2 <= len(urgent) <= 6 and 0 < 2 * len({*elective}) <= min(len(elective), 10)
    is_apt = sample.meanings <= {"emergency", "kind", "case", "surgery"}
    return is_apt and are_few and urgent.isdisjoint(elective) and max(map(len, urgent)) <= 30


def note_oddities(rows: Rows) -> None:
    """Note overlaps, early deadlines and cases without an end.

    Real logs have all of these, so they are pointed out and not refused.
    """
    planned, start, end = pl.col("planned_start"), pl.col("actual_start"), pl.col("actual_end")
    live = rows.frame.filter(~pl.col("cancelled") | start.is_not_null())
    booked_end = planned + pl.col("expected_duration")
    overlaps = {
        "as planned": overlapping(live, pl.coalesce("planned_room", "room"), planned, booked_end),
        "as it went": overlapping(live, pl.col("room"), start, end),
    }
    for when, found in overlaps.items():
        if len(found):
            count = plural(len(found), "case overlaps", "cases overlap")
            text = f"{count} an earlier one in the same room {when}"
            rows.tell("overlaps", f"{text} ({some_rows(found, 3)}).")
    text = "Due before it arrives: {rows}. Is that the 24-hour clock?"
    rows.note(pl.col("deadline") < pl.col("arrival"), "deadline", text)
    if len(running := live.filter(start.is_not_null(), end.is_null())[ROW]):
        count = plural(len(running), "case has", "cases have")
        text = f"{count} a start but no end, which is read as still running"
        rows.tell("running", f"{text} ({some_rows(running, 3)}).")
