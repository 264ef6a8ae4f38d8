"""The wording of faults for a page, which has controls where the command line has flags."""

from __future__ import annotations

from dataclasses import replace

from orlib.errors import Fault, InputError
from orlib.files.columns import column_label

_REMEDY_BY_CODE = {
    "missing column": "Choose it below.",
    "ambiguous column": "Choose it below.",
    "date order": "Choose the order below.",
    "sheet": "Choose it below.",
    "encoding": "Save it as CSV UTF-8, or choose its encoding below.",
    "time zone": "Give the time zone below.",
}
"""The remedy for each kind of fault that one of the page's controls can mend."""
_FORM_LABELS = {"expected_duration": "length"}
"""The columns that the workbench's forms call by another name."""


def on_a_page(error: InputError) -> list[str]:
    """Return the lines of an error's message, worded for a page."""
    faults = (_reworded(fault, is_from_a_form=error.source is None) for fault in error.faults)
    return InputError(faults, error.source).for_a_terminal.splitlines()


def _reworded(fault: Fault, is_from_a_form: bool) -> Fault:
    """Return a fault with the remedy and the name of its column that a page shows."""
    remedy = fault.page_remedy
    if remedy is None:
        remedy = _REMEDY_BY_CODE.get(fault.code, fault.remedy)
    column = fault.column
    # A fault in a row of a file keeps the file's header, so that the user can find the cell.
    if column and not fault.row:
        labels = _FORM_LABELS if is_from_a_form else {}
        column = labels.get(column, "dates" if column == "day_first" else column_label(column))
    return replace(fault, column=column, remedy=remedy)
