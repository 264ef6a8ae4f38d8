"""Clearing a table of what is not data: padding, placeholders, totals and footers."""

from __future__ import annotations

import re
from collections.abc import Mapping

import polars as pl

from orlib.errors import listed, quoted
from orlib.files.columns import BY_NAME
from orlib.files.findings import Findings, some_rows
from orlib.files.formats.table import FLAW, LEAD, ROW, RawTable
from orlib.files.header_words import Header
from orlib.files.parsing.stamps import EMPTY_STAMP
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


def tidy(
    cells: pl.DataFrame,
    headers: Mapping[str, list[Header]],
    table: RawTable,
    hospital: Hospital,
    findings: Findings,
) -> tuple[pl.DataFrame, bool]:
    """Return the rows that are cases, with blank cells as null, and whether any was left out."""
    if table.is_a_table_of_cases:
        return cells, False
    # A column of `cells` is named by its index. This gives orlib's name for each.
    names = {
        str(header.index): name for name, candidates in headers.items() for header in candidates
    }
    cells = _unpadded(cells, [LEAD, *names])
    cells = _without_placeholders(cells, names, findings)
    cells = _without_stand_ins(cells, names, hospital, findings)
    cells = _without_midnights(cells, headers, findings)
    text_columns = [column for column, name in names.items() if BY_NAME[name].kind == "text"]
    cells = cells.with_columns(_as_named(cells[column], table.is_text) for column in text_columns)

    left_out = _layout_rows(cells, headers).drop_nulls("why")
    left_out = left_out.filter(
        ~pl.col(ROW).is_in(_cases_among(left_out.filter(why=_FOOTER)[ROW], cells, table))
    )
    for (why,), rows in left_out.group_by("why", maintain_order=True):
        findings.note("layout", f"Left out {some_rows(rows[ROW])}: {why}.")
    if not left_out.is_empty():
        cells = cells.join(left_out, ROW, "anti", maintain_order="left")
    _reject_errors(cells, headers, findings)
    return cells, not left_out.is_empty()


def _reject_errors(
    cells: pl.DataFrame, headers: Mapping[str, list[Header]], findings: Findings
) -> None:
    """Reject a spreadsheet's errors in the columns that would take them for a name or a word.

    In a label, an error can be shown as it is.
    """
    for name, (header, *_) in headers.items():
        if BY_NAME[name].kind in ("text", "words") and name not in (
            "case",
            "procedure",
            "specialty",
        ):
            column = str(header.index)
            bad = cells.select(ROW, column).filter(pl.col(column).str.contains(_ERROR))
            remedy = "Mend its formula, or empty the cell."
            findings.reject(bad[ROW], bad[column], "a spreadsheet's error", remedy, header.text)


def _unpadded(cells: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    """Remove the spaces around the cells of some columns, and make their empty cells null."""
    # As one expression, polars would do the slow stripping twice.
    stripped = cells.with_columns(pl.col(columns).str.strip_chars(_PADDING))
    return stripped.with_columns(pl.when(pl.col(name) != "").then(name) for name in columns)


def _without_placeholders(
    cells: pl.DataFrame, names: Mapping[str, str], findings: Findings
) -> pl.DataFrame:
    """Blank the cells that hold a placeholder such as `-` or `NULL`, and note them.

    `NA` may be a surgeon's initials. Such a word is blanked only if the file also has it in a
    column that is not text, such as a time.
    """
    typed = [column for column, name in names.items() if BY_NAME[name].kind != "text"]
    labels = [column for column, name in names.items() if column not in typed and name != "case"]

    def seen(columns: list[str], placeholders: list[str]) -> set[str]:
        texts = (cells[column] for column in columns)
        return {word for text in texts for word in text.filter(text.is_in(placeholders)).unique()}

    in_use = seen(typed, _NOTHING + _NOTHING_OR_A_NAME) | seen(labels, _NOTHING)
    if not in_use:
        return cells
    findings.note("blank", f"Read {listed(map(quoted, sorted(in_use)))} as blank.")
    return cells.with_columns(
        pl.when(~pl.col(column).is_in(in_use)).then(pl.col(column)) for column in typed + labels
    )


def _without_stand_ins(
    cells: pl.DataFrame, names: Mapping[str, str], hospital: Hospital, findings: Findings
) -> pl.DataFrame:
    """Blank the cells that stand in for a missing value, and note them.

    A database's empty date is not a time, "Unknown" is not one surgeon, and "TBA" is not a room.
    """
    for column, name in names.items():
        if stand_ins := _stand_ins_among(cells[column], name, hospital):
            findings.note("blank", f"Read {listed(map(quoted, sorted(stand_ins)))} as blank.")
            is_a_value = ~pl.col(column).is_in(stand_ins)
            cells = cells.with_columns(pl.when(is_a_value).then(pl.col(column)))
    return cells


def _stand_ins_among(texts: pl.Series, name: str, hospital: Hospital) -> list[str]:
    """Return the distinct texts that stand in for a missing value in the column `name`."""
    kind = BY_NAME[name].kind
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

    nothing: frozenset[str]
    if name in ("room", "planned_room"):
        # The hospital may really have a room or a queue that is called "TBA".
        nothing = words("no_room") - set(map(plain, (*hospital.rooms, *hospital.day.queues)))
    elif name == "cancel_reason":
        nothing = words("nobody") | words("no") | words("going_ahead")
    elif name in ("surgeon", "anaesthetist", "instrument_set"):
        nothing = words("nobody")
    elif name == "site":
        nothing = frozenset()
    else:
        return []
    distinct = texts.drop_nulls().unique()
    return [text for text in distinct if plain(text) in nothing or _NO_VALUE.fullmatch(text)]


def _without_midnights(
    cells: pl.DataFrame, headers: Mapping[str, list[Header]], findings: Findings
) -> pl.DataFrame:
    """Blank the actual times of 00:00, if the file uses that for a time that is not recorded.

    It does if some case both enters and leaves at 00:00. Those starts are blanked, and so is every
    end at 00:00.
    """
    if not {"actual_start", "actual_end"} <= headers.keys():
        return cells
    start, end = (pl.col(str(headers[name][0].index)) for name in ("actual_start", "actual_end"))
    unrecorded = cells.filter(start == end).filter(start.str.contains(_MIDNIGHT))[ROW]
    if unrecorded.is_empty():
        return cells
    is_open = end.str.contains(_MIDNIGHT)
    findings.note(
        "blank", f"Read 00:00 as not yet recorded: {some_rows(cells.filter(is_open)[ROW])}."
    )
    has_begun = ~pl.col(ROW).is_in(unrecorded.implode())
    return cells.with_columns(pl.when(has_begun).then(start), pl.when(~is_open).then(end))


def _cases_among(footers: pl.Series, cells: pl.DataFrame, table: RawTable) -> list[int]:
    """Return the numbers of the supposed footers that are really cases with gaps.

    Such a row begins as the rows above it do, or fills most of the columns.
    """
    if footers.is_empty():
        return []
    # The shape of "OR 12" is "a 9".
    shape = pl.col(LEAD).str.replace_all(r"\d+", "9").str.replace_all(r"\p{L}+", "a")
    first_word = pl.col(LEAD).str.extract(r"^(\S+)")
    is_a_footer = pl.col(ROW).is_in(footers.implode())
    last_cases = cells.filter(~is_a_footer).tail(50)
    usual_shape = usual_word = None
    if len(last_cases):
        usual = last_cases.select(shape=shape.mode().first(), word=first_word.mode().first())
        usual_shape, usual_word = usual.row(0)
    whole_rows = table.cells(range(len(table.header))).filter(is_a_footer)
    filled = pl.sum_horizontal(pl.exclude(ROW, LEAD, FLAW).str.strip_chars() != "")
    is_alike = (shape == usual_shape) & ((filled > 1) | (first_word == usual_word))
    return whole_rows.filter(is_alike | (filled > max(len(table.header) // 2, 3)))[ROW].to_list()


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


def _layout_rows(cells: pl.DataFrame, headers: Mapping[str, list[Header]]) -> pl.DataFrame:
    """Return the rows that may be layout, with a column `why`: the reason, or null for a case."""
    columns = {name: pl.col(str(candidates[0].index)) for name, candidates in headers.items()}
    lead = pl.col(LEAD)

    def blank(*kinds: str) -> pl.Expr:
        """Test whether the columns of these kinds hold nothing but the row's first cell."""
        nothing = (
            cell.is_null() | (cell == lead)
            for name, cell in columns.items()
            if BY_NAME[name].kind in kinds or name in kinds
        )
        return pl.all_horizontal(pl.lit(True), *nothing)

    repeats = (columns[name] == headers[name][0].text for name in list(columns)[:4])
    header_again = pl.sum_horizontal(repeats) > 1
    has_one_cell = blank("text", "date", "time", "length", "number", "spread", "flag", "words")
    after_the_last = pl.col(ROW) > pl.col(ROW).filter(~has_one_cell).max()
    # The patterns are slow, so they see only the rows that could match.
    suspect = header_again | blank("time") | lead.str.head(1).is_in(list("-=_+:|`"))
    is_sum = columns.get("expected_duration", pl.lit(None)) == lead
    why = (
        pl.when(header_again)
        .then(pl.lit("the header again"))
        .when(
            blank("time") & lead.str.contains(_TOTAL)
            | (has_one_cell & pl.col("at_the_end") & is_sum)
        )
        .then(pl.lit("totals"))
        .when(
            lead.str.contains(_RULER)
            & ~columns.get("room", lead).str.contains(r"\w").fill_null(False)
        )
        .then(pl.lit("a ruled line"))
        .when(has_one_cell & pl.col("at_the_end") & lead.str.contains(r"\p{L}\W* |^#"))
        .then(pl.lit(_FOOTER))
    )
    return cells.with_columns(at_the_end=after_the_last).filter(suspect).select(ROW, why=why)
