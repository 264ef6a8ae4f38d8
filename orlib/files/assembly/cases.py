"""The stages that turn columns of values into cases, in their order."""

from __future__ import annotations

from collections.abc import Mapping

import polars as pl

from orlib.files.assembly import clocks, kinds, names, plan, statuses, times
from orlib.files.assembly.rows import Rows
from orlib.files.findings import Findings
from orlib.files.formats.table import ROW, RawTable
from orlib.files.header_words import Header
from orlib.model.caselist import SCHEMA
from orlib.model.hospital import Hospital


def assemble(
    values: pl.DataFrame,
    cells: pl.DataFrame,
    used: Mapping[str, Header],
    hospital: Hospital,
    findings: Findings,
    table: RawTable,
) -> pl.DataFrame:
    """Return a row for each case, with the columns of a case list and its row number, `ROW`.

    `values` has what was read from each cell, and `cells` has the text as it was typed. Bad rows
    are still in the result, and are recorded in `findings`.
    """
    rows = Rows(values, cells, used, findings, may_guess=not table.is_a_table_of_cases)
    rows.check_shape()
    rows.fill_in_columns()
    times.work_out_dates(rows)
    if hospital.day.time_zone is None:
        clocks.ask_for_the_zone(rows)
    as_typed = rows.frame
    times.count_from_midnight(rows)
    times.check_times(rows)
    statuses.ask_about_statuses(rows)
    kinds.work_out_kinds(rows)
    if not table.is_ours:
        clocks.reject_unmarked_afternoons(rows, as_typed)
    kinds.place_untimed_electives(rows)
    kinds.work_out_deadlines(rows)
    names.work_out_rooms(rows)
    plan.work_out_lengths(rows, hospital.durations)
    names.one_row_a_case(rows)
    plan.work_out_starts(rows, hospital.day.turnover)
    if rows.may_guess:
        names.work_out_surgeons(rows)
        names.tell_sites_apart(rows)
        names.check_sites(rows)
    return rows.frame.select(ROW, *SCHEMA.names()).cast(SCHEMA, strict=False)
