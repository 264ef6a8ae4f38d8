"""Write a commented hospital file that is fitted to a case list."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import polars as pl

from orlib.files.case_reader import read_cases
from orlib.files.disk import FilePath, write_whole
from orlib.files.hospital_file import check_settings_target, hospital_text, marked_as_guessed
from orlib.fitting.comments import comments
from orlib.fitting.hospital import Basis, fit
from orlib.model.caselist import CaseList, dates_named, only_on
from orlib.model.hospital import Hospital, with_guesses


def write_first_hospital(
    cases: FilePath | pl.DataFrame,
    path: FilePath,
    given: Hospital,
    overwrite: bool,
    reading: dict[str, Any],
    dates: str | None = None,
) -> tuple[CaseList, Basis]:
    """The list as it was read, and the fit that was written."""
    check_settings_target(path, overwrite)
    reading = dict(reading)
    given = given.replace(columns=reading.pop("columns", None) or {})

    def read(hospital: Hospital) -> CaseList:
        whole = read_cases(cases, hospital, **reading)
        return only_on(whole, dates_named(whole, dates)) if dates else whole

    history, basis = fit(read, given)
    text = hospital_text(basis.fitted, comments(basis))
    write_whole(path, text.encode())
    return history, replace(basis, fitted=with_guesses(basis.fitted, marked_as_guessed(text)))


def init(
    cases: FilePath | pl.DataFrame,
    path: FilePath,
    hospital: Hospital | None = None,
    *,
    overwrite: bool = False,
    dates: str | None = None,
    **reading: Any,
) -> Hospital:
    """Writes a commented hospital file that is fitted to a list.

    What `hospital` sets is kept, apart from `[durations]` and `[ranges]`.
    `dates` is a range of days to fit to, such as `"..2026-06-30"`.
    `reading` is as for `read_cases`.

    Gives the `Hospital` that it wrote. Raises `InputError` for a list that cannot be read, and
    for a file that exists, unless `overwrite` is set.
    """
    given = hospital or Hospital()
    return write_first_hospital(cases, path, given, overwrite, reading, dates)[1].fitted
