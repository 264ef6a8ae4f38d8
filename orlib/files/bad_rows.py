"""What happens to a row with a fault: it is refused, skipped, or read without an actual time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import polars as pl

from orlib.errors import Fault, InputError, Note, describe_faults, plural
from orlib.files.assembly.kinds import is_over
from orlib.files.findings import Findings, remedy_for_a_page, some_rows, with_flag_hint
from orlib.files.formats.table import ROW
from orlib.files.header_words import Header

# Bad actual times count as typing slips in up to this many rows, or this share of the rows if that
# is more. Any more point to a fault in the export.
_ALWAYS_FEW = 2
_FEW = 0.01
_SKIP = "To go on without such rows, add --skip-bad-rows."
_ALL_BAD = "Every row has a fault, so --skip-bad-rows would leave none."


def usable_rows(
    cases: pl.DataFrame, used: Mapping[str, Header], findings: Findings, skip_bad_rows: bool
) -> pl.DataFrame:
    """Return the rows that can be used, or raise `InputError` with the faults of the others.

    With `skip_bad_rows`, bad rows are left out with a note. Without it, only a few bad actual times
    on past days are forgiven, and taken as unknown.
    """
    if not findings.faults:
        return cases
    bad = findings.bad_rows
    if len(bad) == len(cases):
        raise InputError(with_flag_hint(fault, _ALL_BAD) for fault in findings.faults)
    if skip_bad_rows:
        findings.note("skipped", f"Skipped {plural(len(bad), 'bad row')}: {some_rows(bad, 20)}.")
        findings.notes += _notes_on_skipped(findings.faults)
        return cases.filter(~pl.col(ROW).is_in(bad.implode()))
    slips = _slips(cases, used, findings.faults)
    if refused := [fault for fault in findings.faults if fault not in slips]:
        raise InputError(with_flag_hint(fault, _SKIP) for fault in refused)
    return _set_aside(cases, used, slips, findings)


def _notes_on_skipped(faults: list[Fault]) -> list[Note]:
    """Return a note for each kind of fault for which rows were skipped."""
    lines = describe_faults(faults)
    page_lines = describe_faults(replace(f, remedy=remedy_for_a_page(f)) for f in faults)
    return [Note("skipped", *wordings) for wordings in zip(lines, page_lines, strict=True)]


def _slips(cases: pl.DataFrame, used: Mapping[str, Header], faults: list[Fault]) -> list[Fault]:
    """Return the faults in actual times on days that are over, if there are only a few."""
    headers = {used[name].text for name in ("actual_start", "actual_end") if name in used}
    slips = [fault for fault in faults if fault.column in headers]
    rows = list({fault.row for fault in slips})
    if not slips or sum(fault.count for fault in slips) > len(slips):
        return []
    if len(rows) > max(_ALWAYS_FEW, _FEW * len(cases)):
        return []
    # A row with a slip says nothing about whether its day is over.
    has_a_slip = pl.col(ROW).is_in(rows)
    others = cases.with_columns(
        pl.when(~has_a_slip).then(pl.col("actual_start", "actual_end")),
        cancelled=pl.col("cancelled") | has_a_slip,
    )
    past = set(others.filter(has_a_slip, is_over())[ROW])
    return [fault for fault in slips if fault.row in past]


def _set_aside(
    cases: pl.DataFrame, used: Mapping[str, Header], slips: list[Fault], findings: Findings
) -> pl.DataFrame:
    """Blank the actual times that have a slip, with a note. Drop a row left with no time.

    A bad start also blanks its end.
    """

    def in_rows(faults: list[Fault]) -> pl.Expr:
        return pl.col(ROW).is_in(pl.Series([f.row for f in faults], dtype=pl.Int64).implode())

    for line in describe_faults(replace(fault, remedy="") for fault in slips):
        findings.note("set aside", f"An actual time is taken as unknown. {line}")
    starts = [fault for fault in slips if fault.column == used["actual_start"].text]
    cases = cases.with_columns(
        pl.when(~in_rows(starts)).then(pl.col("actual_start")),
        pl.when(~in_rows(slips)).then(pl.col("actual_end")),
    )
    has_no_time = in_rows(slips) & pl.coalesce("actual_start", "planned_start", "arrival").is_null()
    if len(timeless := cases.filter(has_no_time)[ROW]):
        findings.note("set aside", f"Left out, having no other time: {some_rows(timeless)}.")
    return cases.filter(~has_no_time)
