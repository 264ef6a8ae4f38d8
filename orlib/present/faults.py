"""Faults and notes for a page, where there are no flags to give."""

from __future__ import annotations

import re
from dataclasses import replace

from orlib.errors import Fault, InputError
from orlib.files.columns import BY_NAME

_ON_A_PAGE = {
    "missing column": "Choose it below.",
    "ambiguous column": "Choose it below.",
    "date order": "Choose the order below.",
    "sheet": "Choose it below.",
    "encoding": "Save it as CSV UTF-8, or choose its encoding below.",
}
_FORMS_SAY = {"expected duration": "length"}
_A_COLUMN = re.compile(rf'(?<![\w".])({"|".join(n for n in BY_NAME if "_" in n)})(?![\w"])')
_ABOUT_A_FLAG = re.compile(r"(?:^|(?<=\. ))(?:(?!\. ).)*?(?<!\S)--[a-z].*?(?:\.(?: |$)|$)")


def without_flags(text: str) -> str:
    """Leaves out each sentence that names one."""
    return _ABOUT_A_FLAG.sub("", text).strip()


def in_plain_words(text: str) -> str:
    """Names a column as a form does, without underscores."""
    return _A_COLUMN.sub(lambda name: name[0].replace("_", " "), text)


def on_a_page(error: InputError) -> list[str]:
    def reworded(fault: Fault) -> Fault:
        remedy = _ON_A_PAGE.get(fault.code) or without_flags(fault.remedy)
        if fault.code == "missing column" and fault.column is None and "--column" in fault.remedy:
            remedy = 'It is filled in below. If it is right, press "Read it again".'
        # A fault in a row of a file stands under the file's own header, whatever that is.
        column = fault.column and (fault.column if fault.row else in_plain_words(fault.column))
        if column and error.source is None:
            column = _FORMS_SAY.get(column, column)
        problem, remedy = map(in_plain_words, (fault.problem, remedy))
        return replace(fault, column=column, problem=problem, remedy=remedy)

    return str(InputError(map(reworded, error.faults), error.source)).splitlines()
