"""Writing a commented hospital file that is fitted to a case list."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import polars as pl

from orlib.files.case_reader import read_cases
from orlib.files.disk import FilePath, write_whole
from orlib.files.hospital_file import check_settings_target, hospital_text, marked_as_guessed
from orlib.model.caselist import CaseList, dates_named, only_on
from orlib.model.hospital import Hospital, with_guesses
from orlib.studies.fitting.comments import comments
from orlib.studies.fitting.hospital import Basis, fit


def write_first_hospital(
    cases: FilePath | pl.DataFrame,
    path: FilePath,
    given: Hospital,
    overwrite: bool,
    reading: dict[str, Any],
    dates: str | None = None,
) -> tuple[CaseList, Basis]:
    """Fit and write a hospital file as `init` does. Return the list as it was read, and the fit."""
    check_settings_target(path, overwrite)
    reading = dict(reading)
    given = given.replace(columns=reading.pop("columns", None) or {})
    if encoding := reading.get("encoding"):
        given = given.replace(export={"encoding": encoding})

    def read(hospital: Hospital) -> CaseList:
        whole = read_cases(cases, hospital, **reading)
        return only_on(whole, dates_named(whole, dates)) if dates else whole

    history, basis = fit(read, given)
    text = hospital_text(basis.fitted, comments(basis))
    write_whole(path, text.encode(), is_private=False)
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
    """Fit a hospital's settings to a case list, and write them as a commented hospital file.

    Parameters
    ----------
    cases
        The file or data frame of past cases to fit to.
    path
        Where to write the hospital file.
    hospital
        Settings that are already known. They are kept, apart from `[durations]` and `[ranges]`,
        which are always fitted again.
    overwrite
        Whether to replace a file that is already at `path`.
    dates
        The range of days to fit to, such as `"..2026-06-30"`. By default, all days are used.
    **reading
        How to read the list, as for `read_cases`.

    Returns
    -------
    Hospital
        The settings that were written.

    Raises
    ------
    InputError
        If the list cannot be read, or if the file exists and `overwrite` is not set.
    """
    given = hospital or Hospital()
    _, basis = write_first_hospital(cases, path, given, overwrite, reading, dates)
    return basis.fitted
