"""Clearing a table of what is layout and not data: padding, placeholders, totals and footers."""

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
_NOTHING_OR_A_NAME = ["NA", "na", "NaN", "nan", "NaT", "None", "none", "<NA>", "nvt", "."]
_TOTAL = (
    r"(?i)^((grand|sub|eind|day|daily) ?)?"
    r"(totals?|totaal|sum|summe|gesamt(summe|ergebnis)?|insgesamt|count|aantal|anzahl|average)"
    r"( ?(cases|minutes|hours|time|rows|for .*|room .*))?[ :=]*[\d.,]*( ?(cases|rows|min))?$"
)
_EMPTY_YEARS = ["000", "1753", "1800", "1899", "1900", "1970", "999"]
_NO_VALUE = re.compile(
    r"(?i:nan|undefined|\((blank|null)\))|-?(inf|Infinity)|NaT|<NA>|"
    r"#(NV|[^\W\d]/[^\W\d]|[¡¿]?[^\W\d][\w/]{2,14}[!?])|#{3,}|Err:\d+"
)
"""What programs and spreadsheets write where a value is missing or a formula has failed."""
_MIDNIGHT = r"(?i)^0$|(^|[ T])(0?0[:.]?00([:.]00(\.0+)?)?|12:00(:00)? ?AM)$"
_FOOTER = "a footer"
_RULER = r"^[-=_+:| ]{3,}$"


def tidy(
    cells: pl.DataFrame,
    headers: Mapping[str, list[Header]],
    table: RawTable,
    hospital: Hospital,
    findings: Findings,
) -> tuple[pl.DataFrame, bool]:
    """The rows that are cases, with blank cells null; and whether any row was left out."""
    kinds = {str(h.index): name for name, found in headers.items() for h in found}
    cells = cells.with_columns(_unpadded(column) for column in (LEAD, *kinds))
    cells = _without_placeholders(cells, kinds, findings)
    cells = _without_stand_ins(cells, kinds, hospital, findings)
    cells = _without_midnights(cells, headers, findings)
    names = [column for column, name in kinds.items() if BY_NAME[name].kind == "text"]
    cells = cells.with_columns(_as_named(cells[column], table.is_text) for column in names)

    left_out = _layout_rows(cells, headers).drop_nulls("why")
    left_out = left_out.filter(
        ~pl.col(ROW).is_in(_cases_among(left_out.filter(why=_FOOTER)[ROW], cells, table))
    )
    for (why,), rows in left_out.group_by("why", maintain_order=True):
        findings.note("layout", f"Left out {some_rows(rows[ROW])}: {why}.")
    if left_out.is_empty():
        return cells, False
    return cells.join(left_out, ROW, "anti", maintain_order="left"), True


def _unpadded(column: str) -> pl.Expr:
    text = pl.col(column).str.strip_chars(_PADDING)
    return pl.when(text != "").then(text)


def _without_placeholders(
    cells: pl.DataFrame, kinds: Mapping[str, str], findings: Findings
) -> pl.DataFrame:
    """`NA` may be a surgeon's initials, unless the file also has it where a time belongs."""
    typed = [column for column, name in kinds.items() if BY_NAME[name].kind != "text"]
    labels = [column for column, name in kinds.items() if column not in typed and name != "case"]

    def seen(columns: list[str], words: list[str]) -> set[str]:
        return {w for c in columns for w in cells[c].filter(cells[c].is_in(words)).unique()}

    in_use = seen(typed, _NOTHING + _NOTHING_OR_A_NAME) | seen(labels, _NOTHING)
    if not in_use:
        return cells
    findings.note("blank", f"Read {listed(map(quoted, sorted(in_use)))} as blank.")
    return cells.with_columns(
        pl.when(~pl.col(column).is_in(in_use)).then(pl.col(column)) for column in typed + labels
    )


def _without_stand_ins(
    cells: pl.DataFrame, kinds: Mapping[str, str], hospital: Hospital, findings: Findings
) -> pl.DataFrame:
    """Blank the cells that stand in for a missing value, and note them.

    A database's empty date is not a time, "Unknown" is not one surgeon, and "TBA" is not a room.
    """
    for column, name in kinds.items():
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
    """Where cases both enter and leave at 00:00, that stands for a time that is not recorded."""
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
    """A last row is a case with gaps if it begins as the others do, or fills their columns."""
    if footers.is_empty():
        return []
    shape = pl.col(LEAD).str.replace_all(r"\d+", "9").str.replace_all(r"\p{L}+", "a")
    body = cells.filter(~pl.col(ROW).is_in(footers.implode())).tail(50)
    usual = (
        body.select(
            shape.mode().first(), pl.col(LEAD).str.extract(r"^(\S+)").mode().first().alias("word")
        ).row(0)
        if len(body)
        else (None, None)
    )
    every = table.cells(range(len(table.header))).filter(pl.col(ROW).is_in(footers.implode()))
    filled = pl.sum_horizontal(pl.exclude(ROW, LEAD, FLAW).str.strip_chars() != "")
    is_alike = (shape == usual[0]) & (
        (filled > 1) | (pl.col(LEAD).str.extract(r"^(\S+)") == usual[1])
    )
    return every.filter(is_alike | (filled > max(len(table.header) // 2, 3)))[ROW].to_list()


def _as_named(texts: pl.Series, is_text: bool) -> pl.Series:
    """Undoes what spreadsheets and their guards do to a name."""
    if is_text and (texts.str.starts_with("'") | texts.str.starts_with('="')).any():
        texts = texts.str.replace(r'^="([^"]+)"$', "${1}").str.replace(r"^'('*[=+\-@])", "${1}")
    if texts.str.ends_with(".0").any():
        decimals = texts.filter(texts.str.contains(r"^\d+\.\d+$"))
        if decimals.str.ends_with(".0").all():  # Beside room 1.1, room 1.0 is a name.
            texts = texts.str.replace(r"^(\d+)\.0$", "${1}")
    return texts


def _layout_rows(cells: pl.DataFrame, headers: Mapping[str, list[Header]]) -> pl.DataFrame:
    """For each row, why it is not a case, or null."""
    columns = {name: pl.col(str(found[0].index)) for name, found in headers.items()}
    lead = pl.col(LEAD)

    def blank(*kinds: str) -> pl.Expr:
        nothing = (
            cell.is_null() | (cell == lead)
            for name, cell in columns.items()
            if BY_NAME[name].kind in kinds or name in kinds
        )
        return pl.all_horizontal(pl.lit(True), *nothing)

    header_again = pl.all_horizontal(
        columns[name] == headers[name][0].text for name in list(columns)[:4]
    )
    lone = blank("text", "date", "time", "length", "number", "flag", "words")
    after_the_last = pl.col(ROW) > pl.col(ROW).filter(~lone).max()
    # The patterns are slow, so they see only the rows that could match.
    suspect = header_again | blank("time") | lead.str.head(1).is_in(list("-=_+:|"))
    is_sum = columns.get("expected_duration", pl.lit(None)) == lead
    why = (
        pl.when(header_again)
        .then(pl.lit("the header again"))
        .when(blank("time") & lead.str.contains(_TOTAL) | (lone & pl.col("at_the_end") & is_sum))
        .then(pl.lit("totals"))
        .when(
            lead.str.contains(_RULER)
            & ~columns.get("room", lead).str.contains(r"\w").fill_null(False)
        )
        .then(pl.lit("a ruled line"))
        .when(lone & pl.col("at_the_end") & lead.str.contains(r"\p{L}\W* |^#"))
        .then(pl.lit(_FOOTER))
    )
    return cells.with_columns(at_the_end=after_the_last).filter(suspect).select(ROW, why=why)
