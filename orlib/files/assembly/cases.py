"""The stages that turn columns of values into cases, and what happens to a row with a fault."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from orlib.errors import Fault, InputError, Note, describe_faults, plural
from orlib.files.assembly import kinds, names, plan, times
from orlib.files.columns import TIME_COLUMNS
from orlib.files.formats.table import ROW, TOO_WIDE
from orlib.files.parsing.values import TO_FOLLOW
from orlib.files.rows import Rows, day_of, some_rows
from orlib.model.caselist import SCHEMA

# Bad actual times count as typing slips in up to this many rows, or this share of the rows if that
# is more. Any more point to a fault in the export.
_ALWAYS_FEW = 2
_FEW = 0.01
_WORKED_ON = {
    **SCHEMA,
    **dict.fromkeys([*TIME_COLUMNS, "actual_duration", "cleaning", TO_FOLLOW], pl.Int64()),
    **dict.fromkeys(map(day_of, TIME_COLUMNS), pl.Date()),
}
"""The columns that the stages use, with their types. Those that a file lacks are null."""


def assemble(rows: Rows, skip_bad_rows: bool) -> None:
    """Leave a row for each case, with the columns of a case list and its row number, `ROW`.

    Raises `InputError` with the faults of the bad rows, unless those are skipped or forgiven.
    """
    remedy = "Put quotation marks around a cell that holds the separator."
    rows.reject(pl.col(TOO_WIDE), "", "more cells than the header has", remedy)
    rows.set(**{n: pl.lit(None, dtype) for n, dtype in _WORKED_ON.items() if n not in rows.frame})
    times.work_out_dates(rows)
    times.ask_for_the_zone(rows)
    as_typed = rows.frame
    times.count_from_midnight(rows)
    times.check_times(rows)
    kinds.ask_about_statuses(rows)
    kinds.work_out_kinds(rows)
    if not rows.table.is_ours:
        times.reject_unmarked_afternoons(rows, as_typed)
    kinds.place_untimed_electives(rows)
    kinds.work_out_deadlines(rows)
    names.work_out_rooms(rows)
    plan.work_out_lengths(rows)
    names.one_row_a_case(rows)
    plan.work_out_starts(rows)
    if not rows.table.is_a_table_of_cases:
        names.work_out_surgeons(rows)
        if "site" in rows.used:
            names.tell_sites_apart(rows)
            names.check_sites(rows)
    if rows.faults:
        _settle_bad_rows(rows, skip_bad_rows)
        rows.set(plan.length_or_median())  # A skipped row must not count in the median.
    rows.frame = rows.frame.select(ROW, *SCHEMA.names()).cast(SCHEMA, strict=False)


def _settle_bad_rows(rows: Rows, skip_bad_rows: bool) -> None:
    """Skip the bad rows with a note, or else refuse the list.

    Without skipping, only a few bad actual times on past days are forgiven, and taken as unknown.
    """
    if len(rows.rejected) == len(rows.frame):
        raise _refusal(rows.faults, "Every row has a fault, so --skip-bad-rows would leave none.")
    if skip_bad_rows:
        bad = pl.Series([*rows.rejected])
        rows.tell("skipped", f"Skipped {plural(len(bad), 'bad row')}: {some_rows(bad, 20)}.")
        on_a_page = describe_faults(replace(f, remedy=f.page_remedy or "") for f in rows.faults)
        for wordings in zip(describe_faults(rows.faults), on_a_page, strict=True):
            rows.notes.append(Note("skipped", *wordings))
        rows.frame = rows.frame.filter(~pl.col(ROW).is_in(rows.rejected))
        return
    slips = _slips(rows)
    if refused := [fault for fault in rows.faults if fault not in slips]:
        raise _refusal(refused, "To go on without such rows, add --skip-bad-rows.")
    for line in describe_faults(replace(fault, remedy="") for fault in slips):
        rows.tell("set aside", f"An actual time is taken as unknown. {line}")
    # A bad start also blanks its end.
    starts = _in_rows(fault for fault in slips if fault.column == rows.used["actual_start"].text)
    rows.set(pl.when(~starts).then("actual_start"), pl.when(~_in_rows(slips)).then("actual_end"))
    has_no_time = pl.coalesce("actual_start", "planned_start", "arrival").is_null()
    rows.drop(_in_rows(slips) & has_no_time, "set aside", "Left out, having no other time: {rows}.")


def _slips(rows: Rows) -> list[Fault]:
    """Return the faults in actual times on days that are over, if there are only a few."""
    headers = {rows.used[name].text for name in rows.used.keys() & {"actual_start", "actual_end"}}
    slips = [fault for fault in rows.faults if fault.column in headers]
    are_many = len({fault.row for fault in slips}) > max(_ALWAYS_FEW, _FEW * len(rows.frame))
    if are_many or any(fault.count > 1 for fault in slips):
        return []
    # A row with a slip says nothing about whether its day is over.
    is_bad = _in_rows(slips)
    actual_times = pl.when(~is_bad).then(pl.col("actual_start", "actual_end"))
    others = rows.frame.with_columns(actual_times, pl.col("cancelled") | is_bad)
    past = set(others.filter(is_bad, kinds.is_over())[ROW])
    return [fault for fault in slips if fault.row in past]


def _in_rows(faults: Iterable[Fault]) -> pl.Expr:
    """Return whether each row has one of these faults."""
    return pl.col(ROW).is_in([fault.row for fault in faults])


def _refusal(faults: list[Fault], hint: str) -> InputError:
    """Return the error for bad rows. Each remedy ends with the `hint`, except on a page."""
    return InputError(replace(fault, remedy=f"{fault.remedy} {hint}") for fault in faults)
