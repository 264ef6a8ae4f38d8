"""Faults and notes for a page, where there are no flags to give."""

from __future__ import annotations

import re
from dataclasses import replace

from orlib.errors import InputError

_ON_A_PAGE = {
    "missing column": "Choose it below.",
    "ambiguous column": "Choose it below.",
    "date order": "Choose the order below.",
    "sheet": "Choose it below.",
    "encoding": "Save it as CSV UTF-8, or choose its encoding below.",
}
_ABOUT_A_FLAG = re.compile(r"(?:^|(?<=\. ))(?:(?!\. ).)*?(?<!\S)--[a-z].*?(?:\.(?: |$)|$)")


def without_flags(text: str) -> str:
    """Leaves out each sentence that names one."""
    return _ABOUT_A_FLAG.sub("", text).strip()


def on_a_page(error: InputError) -> list[str]:
    faults = (
        replace(own, remedy=_ON_A_PAGE.get(own.code) or without_flags(own.remedy))
        for own in error.faults
    )
    return str(InputError(faults, error.source)).splitlines()
