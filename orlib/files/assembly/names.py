"""Working out each case's room, surgeons, identifier and site."""

from __future__ import annotations

import re
import unicodedata

import polars as pl

from orlib.errors import Note, listed, quoted
from orlib.files.formats.table import ROW
from orlib.files.rows import Rows
from orlib.files.vocabulary import plain, words
from orlib.model.caselist import SCHEMA
from orlib.model.names import TITLE, folded

_PUNCTUATION = " .,;:*"
_BETWEEN_PEOPLE = re.compile(
    r"[;|\n&+]|\s(?:and|with|und|en|et)\s|(?<=[\w. ]{2})/(?=[\w. ]{2})"
    r"|(?<=[ ,](?:MD|DO)), (?=\S+ \S+, (?:MD|DO))"
    r"|[\uff1b\uff0f\uff06\u3001\u061b]"  # The same marks in Chinese, Japanese and Arabic.
)
_BEFORE_A_TITLE = re.compile(rf"(?<=\w\w) (?:[a-z]{{1,4}}|w/|-) (?={TITLE.pattern})")
"""Any small word separates two people if a title follows it, as in "Dr Ruiz y Dra Vega"."""
_MAY_DIFFER = ("procedure", "specialty", "site")
"""The columns that may differ between the rows of one case."""
_AT_ITS_USUAL_SITE = 0.9
"""The share of cases that must have their room's usual site, for a column to hold sites."""


def work_out_rooms(rows: Rows) -> None:
    """Reject electives without a room, and spell each room one way.

    A case that has started and has no room gets its planned room. A planned room is kept only where
    it differs from the room.
    """
    is_listed = ~(pl.col("emergency") | pl.col("add_on")) & pl.col("planned_room").is_null()
    rows.fill_down("room", is_listed)
    lacks_one = is_listed & ~pl.col("cancelled") & ~pl.col("is_untimed") & pl.col("room").is_null()
    rows.reject(lacks_one, "room", "blank for an elective", "Give its room.")
    if not rows.table.is_a_table_of_cases:
        rows.frame = with_rooms_spelt_alike(rows.frame, rows.notes)
    if "planned_room" in rows.used:
        room, planned = pl.col("room"), pl.col("planned_room")
        rows.set(room=room.fill_null(pl.when(pl.col("actual_start").is_not_null()).then(planned)))
        rows.set(planned_room=pl.when(planned.ne_missing(room)).then(planned))


def with_rooms_spelt_alike(cases: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Give each room its commonest spelling, and add a note if it had others.

    Those differ only in punctuation, accents or the script of their digits.
    """
    names = pl.concat([cases["room"], cases["planned_room"]]).drop_nulls()
    counts = dict(names.value_counts().rows())
    usual: dict[str, str] = {}
    respelt = {}
    for name in sorted(counts, key=lambda name: (_is_odd(name), -counts[name], name)):
        if name.casefold().split() != usual.setdefault(folded(name), name).casefold().split():
            respelt[name] = usual[folded(name)]
    if not respelt:
        return cases
    read = (f"{quoted(typed)} as {quoted(name)}" for typed, name in respelt.items())
    notes.append(Note("rooms", f"Read {listed(read)}."))
    return cases.with_columns(pl.col("room", "planned_room").replace(respelt))


def _is_odd(name: str) -> bool:
    """Return whether a name has stray punctuation at an end, or unusual forms of characters."""
    return name != unicodedata.normalize("NFKC", name).strip(_PUNCTUATION)


def work_out_surgeons(rows: Rows) -> None:
    """Put a semicolon between the surgeons in a cell, however the file separated them."""
    cells = rows.frame["surgeon"].drop_nulls().unique().to_list()
    alone = set(map(folded, cells))

    def people(cell: str) -> str:
        """Return the distinct people that a cell names, with semicolons between them."""
        parts = [part.strip() for part in _BETWEEN_PEOPLE.split(_BEFORE_A_TITLE.sub(";", cell))]
        pieces = [piece.strip() for piece in cell.split(",")]
        # A comma mostly separates a surname from a first name.
        are_people = (folded(piece) in alone or TITLE.match(piece) for piece in pieces)
        are_full_names = all(" " in piece for piece in pieces) and {*map(folded, pieces)} & alone
        if len(parts) == 1 and len(pieces) > 1 and (all(are_people) or are_full_names):
            parts = pieces
        named = (part for part in parts if plain(part) not in {"", *words("nobody")})
        return "; ".join(dict.fromkeys(named)) or cell

    several = {cell: names for cell in cells if (names := people(cell)) != cell or ";" in names}
    if several:
        shared = pl.col("surgeon").is_in([cell for cell, names in several.items() if ";" in names])
        rows.note(shared, "surgeons", "Read as having more than one surgeon: {rows}.")
        rows.set(surgeon=pl.col("surgeon").replace(several))


def one_row_a_case(rows: Rows) -> None:
    """Leave one row for each case, and number the cases that have no identifier.

    Rows that differ only in procedure, specialty or site are one case, and a patient who comes
    back is another. Any other repeat of an identifier within a day is rejected.
    """
    rows.set(case=pl.col("case").fill_null(pl.int_range(1, pl.len() + 1).cast(pl.String)))
    if rows.frame.select("date", "case").hash_rows().n_unique() == len(rows.frame):
        return
    same = pl.struct(name for name in SCHEMA.names() if name not in _MAY_DIFFER)
    text = "Taken as further procedures of the case above, being alike otherwise: {rows}."
    rows.drop(~same.is_first_distinct(), "procedures", text)
    _number_later_visits(rows)
    # Rows already refused may have lost their date, and would look repeated.
    counts = pl.col("date").is_not_null() | ~pl.col(ROW).is_in(rows.rejected)
    repeated = counts & ~pl.struct("date", "case").is_first_distinct()
    remedy = "Give each case of a day its own identifier."
    rows.reject(repeated, "case", "repeated within a day", remedy)


def _number_later_visits(rows: Rows) -> None:
    """Rename a case that starts after one with its identifier has left the room, to `S1 (2)`."""
    start = pl.coalesce("actual_start", "planned_start", "arrival")
    is_back = (start >= pl.col("actual_end").shift()).over("date", "case", order_by=start)
    visit = (pl.int_range(pl.len()) + 1).over("date", "case", order_by=start)
    rows.note(is_back, "visits", "Numbered as a further visit of the same patient: {rows}.")
    rows.set(case=pl.when(is_back).then(pl.format("{} ({})", "case", visit)).otherwise("case"))


def tell_sites_apart(rows: Rows) -> None:
    """Put the site in front of each room's name, if several sites use the same room names.

    A column "Site" may instead mean a part of the body. So rooms are renamed only if that removes
    overlaps from over a tenth of the cases in the shared rooms.
    """
    site, room = pl.col("site"), pl.coalesce("room", "planned_room")
    start = pl.coalesce("planned_start", "actual_start")
    end = pl.coalesce(pl.col("planned_start") + pl.col("expected_duration"), "actual_end")
    shared = rows.frame.filter(site.drop_nulls().n_unique().over(room) > 1)
    together = len(overlapping(shared, room, start, end))
    apart = len(overlapping(shared, pl.concat_str(site, room), start, end))
    if together - apart > len(shared) / 10:
        for name in ("room", "planned_room"):
            full_name = pl.concat_str(site, name, separator=" ", ignore_nulls=True)
            rows.set(pl.when(pl.col(name).is_not_null()).then(full_name).alias(name))
        text = "Several sites have rooms of the same name, so each room is named after its site."
        rows.tell("sites", text)


def check_sites(rows: Rows) -> None:
    """Blank the column of sites, with a note, if its values do not go with the rooms.

    A room is at one site, so a column that gives rooms several values holds something else.
    """
    site = pl.col("site").str.to_lowercase()
    given = rows.frame.filter(pl.col("moved_from").is_null()).select("room", site).drop_nulls()
    usual = given.group_by("room", "site").len().group_by("room").agg(pl.col("len").max())
    if usual["len"].sum() < _AT_ITS_USUAL_SITE * len(given):
        rows.set(site=pl.lit(None, pl.String))
        fact = f"{quoted(rows.used['site'].text)} is not taken as the hospital's sites"
        remedy = "Give each room its site under [rooms]."
        rows.tell("sites", f"{fact}, since its values do not go with the rooms. {remedy}")


def overlapping(cases: pl.DataFrame, room: pl.Expr, start: pl.Expr, end: pl.Expr) -> pl.Series:
    """Return the numbers of the rows that overlap an earlier case of the same room and date."""
    spans = cases.select(ROW, "date", room=room, start=start, end=end)
    # Each room's day is shifted by a different multiple of a million minutes, so that one sort
    # finds all overlaps. The hash is cut to 42 bits to keep that product within 64.
    shift = ((pl.col("room").hash() ^ pl.col("date").hash(1)) // 2**22).cast(pl.Int64) * 1_000_000
    shifted = spans.drop_nulls(["room", "start", "end"]).with_columns(shift=shift)
    shifted = shifted.select(ROW, pl.col("start", "end") + pl.col("shift")).sort("start", ROW)
    return shifted.filter(pl.col("start") < pl.col("end").cum_max().shift())[ROW]
