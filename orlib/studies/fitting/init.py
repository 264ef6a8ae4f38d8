"""Writing a commented hospital file that is fitted to a case list."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import polars as pl

from orlib.files.case_reader import read_cases
from orlib.files.disk import FilePath, write_whole
from orlib.files.hospital_file import check_settings_target, hospital_text
from orlib.files.remembering import remembered
from orlib.model.caselist import CaseList, dates_named, only_on
from orlib.model.hospital import Hospital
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

    def read(hospital: Hospital) -> CaseList:
        whole = read_cases(cases, hospital, **reading)
        return only_on(whole, dates_named(whole, dates)) if dates else whole

    history, basis = fit(read, given)
    # The flags are stored first, since `remembered` leaves out a list with orlib's own headers.
    flags = {key: reading.get(key) for key in ("sheet", "day_first", "encoding")}
    export = {key: value for key, value in flags.items() if value not in (None, "")}
    told = basis.fitted.replace(columns=reading.get("columns") or {}, export=export)
    basis = replace(basis, fitted=remembered(told, history, is_confirmed=True))
    write_whole(path, hospital_text(basis.fitted, comments(basis)).encode(), is_private=False)
    return history, basis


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
        Settings that are already known. Those that were typed are kept, and those that an earlier
        fit measured or guessed are fitted again.
    overwrite
        Whether to replace a file that is already at `path`.
    dates
        The range of days to fit to, such as `"..2026-06-30"`. By default, all days are used.
    **reading
        How to read the list, as for `read_cases`. The file stores that for later lists.

    Returns
    -------
    Hospital
        The settings that were written.

    Raises
    ------
    InputError
        If the list cannot be read, or if the file exists and `overwrite` is not set.
    """
    _, basis = write_first_hospital(cases, path, hospital or Hospital(), overwrite, reading, dates)
    return basis.fitted
