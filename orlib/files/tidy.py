"""Clearing a table of what is not data: padding, placeholders, totals and footers."""

from __future__ import annotations

import re

import polars as pl

from orlib.errors import listed, quoted
from orlib.files.columns import kind_of
from orlib.files.formats.table import LEAD, ROW, TOO_WIDE
from orlib.files.parsing.stamps import EMPTY_STAMP
from orlib.files.rows import Rows
from orlib.files.vocabulary import plain, words
from orlib.model.hospital import Hospital

_PADDING = " \t\n\r\xa0\u2007\u2009\u202f\u200b\u200e\u200f\u2060\u3000"
_NOTHING = ["-", "--", "\u2013", "\u2014", "n/a", "N/A", "null", "NULL", "Null", "\\N", "n.v.t."]
_NOTHING += ["--:--", "__:__", ":"]
# These may also be someone's initials or a label.
_NOTHING_OR_A_NAME = ["NA", "na", "NaN", "nan", "NaT", "None", "none", "<NA>", "nvt", "."]
_TOTAL = (
    r"(?i)^((grand|sub|eind|day|daily) ?)?"
    r"(totals?|totaal|sum|summe|gesamt(summe|ergebnis)?|insgesamt|count|aantal|anzahl|average)"
    r"( ?(cases|minutes|hours|time|rows|for .*|room .*))?[ :=]*[\d.,]*( ?(cases|rows|min))?$"
)
# Every date that `EMPTY_STAMP` matches has one of these in it.
_EMPTY_YEARS = ["000", "1753", "1800", "1899", "1900", "1970", "999"]
_NO_VALUE = re.compile(r"(?i:nan|undefined|\((blank|null)\))|-?(inf|Infinity)|NaT|<NA>")
"""What programs write where a value is missing."""

_ERROR = r"^(#(NV|N/A|[^\W\d]/[^\W\d]|[¡¿]?[^\W\d][\w/]{2,14}[!?]|GETTING_DATA)|#{3,}|Err:\d+)$"
"""What spreadsheets write, in any language, where a formula has failed."""
_MIDNIGHT = r"(?i)^0$|(^|[ T])(0?0[:.]?00([:.]00(\.0+)?)?|12:00(:00)? ?AM)$"
_FOOTER = "a footer"
_RULER = r"^[-=_+:|` ]{3,}$"


def tidy(rows: Rows) -> None:
    """Leave only the rows that are cases, with blank cells as null."""
    # A column of cells is named by its index. This gives orlib's name for each.
    names = {str(h.index): name for name, headers in rows.headers.items() for h in headers}
    # As one expression, polars would do the slow stripping twice.
    rows.set(pl.col(LEAD, *names).str.strip_chars(_PADDING))
    rows.set(*(pl.when(pl.col(column) != "").then(column) for column in (LEAD, *names)))
    _blank_placeholders(rows, names)
    for column, name in names.items():
        _blank(rows, [column], _stand_ins_among(rows.frame[column], name, rows.hospital))
        if kind_of(name) == "text":
            rows.set(_as_named(rows.frame[column], rows.table.is_text))
    _blank_midnights(rows)
    _drop_the_layout(rows)
    # These columns would take an error for a name or a word. In a label, it can be shown as it is.
    for name in rows.headers:
        if kind_of(name) in ("text", "words") and name not in ("case", "procedure", "specialty"):
            problem, remedy = "a spreadsheet's error", "Mend its formula, or empty the cell."
            rows.reject(rows.typed(name).str.contains(_ERROR), name, problem, remedy)


def _blank(rows: Rows, columns: list[str], texts: list[str]) -> None:
    """Blank the cells of some columns that hold one of `texts`, with a note."""
    if texts:
        rows.tell("blank", f"Read {listed(map(quoted, sorted({*texts})))} as blank.")
        rows.set(*(pl.when(~pl.col(column).is_in(texts)).then(column) for column in columns))


def _blank_placeholders(rows: Rows, names: dict[str, str]) -> None:
    """Blank the cells that hold a placeholder such as `-` or `NULL`.

    `NA` may be a surgeon's initials. Such a word is blanked only if the file also has it in a
    column that is not text, such as a time.
    """
    columns, in_use = [column for column, name in names.items() if name != "case"], []
    for texts in rows.frame.select(columns):
        is_text = kind_of(names[texts.name]) == "text"
        placeholders = _NOTHING if is_text else _NOTHING + _NOTHING_OR_A_NAME
        in_use += texts.filter(texts.is_in(placeholders)).unique().to_list()
    _blank(rows, columns, in_use)


def _stand_ins_among(texts: pl.Series, name: str, hospital: Hospital) -> list[str]:
    """Return the distinct texts that stand in for a missing value in the column `name`.

    A database's empty date is not a time, "Unknown" is not one surgeon, and "TBA" is not a room.
    """
    kind = kind_of(name)
    if kind in ("time", "date"):
        if (texts.str.len_bytes() < 8).all():  # They are too short to hold a date.
            return []
        # The pattern is slow, and timestamps seldom repeat, so it sees only the likely ones.
        if name != "date":
            texts = texts.filter(texts.str.contains_any(_EMPTY_YEARS))
        suspects = texts.unique()
        return suspects.filter(suspects.str.contains(EMPTY_STAMP)).to_list()
    if kind == "flag":
        no_answer = words("says_nothing") - {"?"}
        return [text for text in texts.drop_nulls().unique() if plain(text) in no_answer]

    # The hospital may really have a room or a queue that is called "TBA".
    no_room = words("no_room") - set(map(plain, (*hospital.rooms, *hospital.day.queues)))
    nothing = {
        **dict.fromkeys(("room", "planned_room"), no_room),
        **dict.fromkeys(("surgeon", "anaesthetist", "instrument_set"), words("nobody")),
        "cancel_reason": words("nobody") | words("no") | words("going_ahead"),
        "site": frozenset(),
    }
    distinct = texts.drop_nulls().unique() if name in nothing else ()
    return [text for text in distinct if plain(text) in nothing[name] or _NO_VALUE.fullmatch(text)]


def _blank_midnights(rows: Rows) -> None:
    """Blank the actual times of 00:00, if the file uses that for a time that is not recorded.

    It does if some case both enters and leaves at 00:00. Those starts are blanked, and so is every
    end at 00:00.
    """
    start, end = rows.typed("actual_start"), rows.typed("actual_end")
    # The pattern is slow, so it first sees only the rows that could match.
    if rows.holds(end.filter(start == end).str.contains(_MIDNIGHT).any()):
        is_open = end.str.contains(_MIDNIGHT)
        rows.note(is_open, "blank", "Read 00:00 as not yet recorded: {rows}.")
        has_begun = ~is_open | start.ne_missing(end)
        rows.set(pl.when(has_begun).then(start), pl.when(~is_open).then(end))


def _as_named(texts: pl.Series, is_text: bool) -> pl.Series:
    """Undo what spreadsheets do to a name: `="007"` is `007`, `'=A` is `=A`, and `3.0` is `3`.

    `is_text` says that the names come from a text file, which is where the first two occur.
    """
    if is_text and (texts.str.starts_with("'") | texts.str.starts_with('="')).any():
        texts = texts.str.replace(r'^="([^"]+)"$', "${1}").str.replace(r"^'('*[=+\-@])", "${1}")
    if texts.str.ends_with(".0").any():
        decimals = texts.filter(texts.str.contains(r"^\d+\.\d+$"))
        if decimals.str.ends_with(".0").all():  # Beside room 1.1, room 1.0 is a name.
            texts = texts.str.replace(r"^(\d+)\.0$", "${1}")
    return texts


def _drop_the_layout(rows: Rows) -> None:
    """Leave out repeated headers, totals, ruled lines and footers, with a note for each kind."""
    lead = pl.col(LEAD)
    # A cell that is the row's first says nothing about what kind of row it is.
    is_blank = {name: rows.blank(name) | (rows.typed(name) == lead) for name in rows.used}
    has_no_time = pl.all_horizontal(True, *(is_blank[n] for n in is_blank if kind_of(n) == "time"))
    has_one_cell = pl.all_horizontal(True, *is_blank.values())
    repeats = (rows.typed(name) == header.text for name, header in list(rows.used.items())[:4])
    header_again = pl.sum_horizontal(repeats) > 1
    is_at_the_end = pl.col(ROW) > pl.col(ROW).filter(~has_one_cell).max().fill_null(0)
    is_sum = pl.col("at_the_end") & (rows.typed("expected_duration") == lead)
    room = rows.typed("room") if "room" in rows.used else lead
    tests = {
        "the header again": header_again,
        "totals": (has_no_time & lead.str.contains(_TOTAL)) | is_sum,
        "a ruled line": lead.str.contains(_RULER) & ~room.str.contains(r"\w").fill_null(False),
        _FOOTER: pl.col("at_the_end") & lead.str.contains(r"\p{L}\W* |^#"),
    }
    why = pl.coalesce(pl.when(test).then(pl.lit(what)) for what, test in tests.items())
    # The patterns are slow, so they see only the rows that could match.
    suspect = header_again | has_no_time | lead.str.head(1).is_in(list("-=_+:|`"))
    found = rows.frame.with_columns(at_the_end=is_at_the_end).filter(suspect).select(ROW, why=why)
    found = found.filter(~pl.col(ROW).is_in(_cases_among(found.filter(why=_FOOTER)[ROW], rows)))
    for (what,), group in found.drop_nulls().group_by("why", maintain_order=True):
        rows.drop(pl.col(ROW).is_in(group[ROW].implode()), "layout", f"Left out {{rows}}: {what}.")


def _cases_among(footers: pl.Series, rows: Rows) -> list[int]:
    """Return the numbers of the supposed footers that are really cases with gaps.

    Such a row begins as the rows above it do, or fills most of the columns.
    """
    if footers.is_empty():
        return []
    # The shape of "OR 12" is "a 9".
    shape = pl.col(LEAD).str.replace_all(r"\d+", "9").str.replace_all(r"\p{L}+", "a")
    first_word = pl.col(LEAD).str.extract(r"^(\S+)")
    is_a_footer, width = pl.col(ROW).is_in(footers.implode()), len(rows.table.header)
    last_cases = rows.frame.filter(~is_a_footer).tail(50)
    usual = last_cases.select(shape=shape.mode().first(), word=first_word.mode().first())
    filled = pl.sum_horizontal(pl.exclude(ROW, LEAD, TOO_WIDE).str.strip_chars() != "")
    is_alike = (shape == usual["shape"]) & ((filled > 1) | (first_word == usual["word"]))
    whole_rows = rows.table.cells(range(width)).filter(is_a_footer)
    return whole_rows.filter(is_alike | (filled > max(width // 2, 3)))[ROW].to_list()
