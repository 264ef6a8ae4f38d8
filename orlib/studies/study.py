"""The function `study`, which runs any of the studies by its name."""

from __future__ import annotations

import datetime as dt
import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from orlib.errors import InputError, plural, quoted, suggest
from orlib.files.disk import FilePath
from orlib.files.loading import NO_HOSPITAL, Cases, Settings, load, moment, sample_or_settings
from orlib.model.assumptions import with_assumptions
from orlib.model.caselist import CaseList, dates_named, only_on
from orlib.model.questions import misspelt_names
from orlib.studies.adjustments import adjustments
from orlib.studies.durations import durations
from orlib.studies.forecasts import forecasts
from orlib.studies.improvement import improvement
from orlib.studies.kpis import kpis
from orlib.studies.policies import policies
from orlib.studies.priorities import priorities
from orlib.studies.result import STATUSES, Study
from orlib.studies.rules import rules
from orlib.studies.runner import Runner, progress_bar
from orlib.studies.staffing import staffing
from orlib.studies.steps import steps
from orlib.studies.tally import Measured
from orlib.studies.tradeoffs import tradeoffs
from orlib.studies.what_if.study import what_if

STUDIES: dict[str, Callable[..., Measured]] = {
    "steps": steps,
    "priorities": priorities,
    "adjustments": adjustments,
    "improvement": improvement,
    "tradeoffs": tradeoffs,
    "rules": rules,
    "kpis": kpis,
    "durations": durations,
    "policies": policies,
    "forecasts": forecasts,
    "what-if": what_if,
    "staffing": staffing,
}
TIME_LIMIT = 10
"""The seconds that each search of a study may take by default."""


def options_of(name: str) -> list[str]:
    """Return the names of a study's options. Raise `InputError` if there is no such study."""
    if name not in STUDIES:
        raise InputError.of(f"There is no study {quoted(name)}", suggest(name, STUDIES))
    return list(inspect.signature(STUDIES[name]).parameters)[1:]


def study(
    name: str,
    cases: Cases | None = None,
    hospital: Settings = None,
    *,
    dates: Sequence[dt.date | str | None] | str | None = None,
    time_limit: float = TIME_LIMIT,
    jobs: int | None = None,
    cluster: Any = None,
    folder: FilePath | None = None,
    progress: Callable[[int, int], None] | None = None,
    names: bool = False,
    **options: Any,
) -> Study:
    """Run a study on the days of a case list.

    Parameters
    ----------
    name
        Which study to run, such as `"kpis"` or `"what-if"`. The manual lists them.
    cases
        The case list. By default, the synthetic sample is used.
    hospital
        The hospital's settings, or the file that has them.
    dates
        A list of days, or a range such as `"2026-03-02..2026-03-13"`. By default, all days.
    time_limit
        The seconds that each search may take.
    jobs
        The number of processes that work on the days. By default, there is one for each core.
    cluster
        A Dask client, or a scheduler's address, to work on the days instead. A cluster that is not
        wholly on this computer must use TLS.
    folder
        Where to keep finished days, so that an interrupted study goes on where it stopped.
    progress
        A function to call in place of showing a progress bar. It gets the number of jobs done
        and the number of all jobs.
    names
        Whether to name staff and instrument sets, and to quote the list in notes. By default they
        are numbered, except in `frames`. No patient is named either way.
    **options
        The options of this study. The manual lists them.

    Returns
    -------
    Study
        The study's tables, charts and summary.

    Raises
    ------
    InputError
        If the name, an option or a date is unknown, or if no day can be studied.

    Examples
    --------
    >>> orlib.study("kpis", jobs=1).to_frame()["cases"].item()
    1170
    """
    name = name.replace("_", "-")
    known = options_of(name)
    for option in options.keys() - known:
        raise InputError.of(f"The {name} study takes no {option}", suggest(option, known))
    cases, hospital, hospital_name = sample_or_settings(cases, hospital)
    cases, hospital = load(cases, hospital)
    if "at" in options:
        options["at"] = moment(options["at"], cases)
    dates = [dates] if isinstance(dates, str | dt.date) else dates
    named = (day for typed in dates or ["all"] for day in dates_named(cases, typed))
    days = list(dict.fromkeys(named))

    listed = (case for day in days for case in cases.on(day))
    if faults := list(misspelt_names(hospital, cases, listed)):
        raise InputError(faults)

    with progress_bar(name, is_wanted=progress is None) as bar:
        runner = Runner.of(
            cases, hospital, days, time_limit, jobs, cluster, folder, progress or bar
        )
        runner = replace(runner, shows_staff=names, has_a_hospital=hospital_name is not None)
        measured = STUDIES[name](runner, **options)
    return as_a_study(name, measured, runner)


def _not_measured(cases: CaseList) -> Iterator[str]:
    """Yield a sentence on each kind of gap in the list that limits what a study can measure."""
    is_open = pl.any_horizontal(pl.col("urgency", "allowed_wait").is_not_null())
    if count := len(cases.frame.filter(is_open, ~pl.col("cancelled"))):
        yield (
            f"Missed deadlines are not measured for {plural(count, 'emergency', 'emergencies')} "
            "with no arrival time, or of a class that is not under [urgency]."
        )
    if not cases.is_only_a_log and (count := int(cases.frame["is_length_assumed"].sum())):
        yield f"The list's middle length stands in for the booked one of {plural(count, 'case')}."


def as_a_study(name: str, measured: Measured, runner: Runner) -> Study:
    """Return what a study measured as a `Study`, with its words, its charts and its sources."""
    days, cases, hospital = runner.dates, runner.cases, runner.hospital
    span = " to ".join(str(day) for day in dict.fromkeys((days[0], days[-1])) if day)
    count = plural(len(days), "day")
    if failed := len(runner.failures.keys() & map(str, days)):
        count = f"{len(days) - failed:,} of {count}"
    assumed: list[str] = [] if runner.has_a_hospital else [NO_HOSPITAL]
    assumed += with_assumptions(hospital, cases)[1]
    assumed += _not_measured(only_on(cases, days))
    scenarios = [scenario.tables for scenario in measured.facts.get("scenarios", ())]
    unnamed = runner.unnamed(scenarios)
    return Study(
        **Study._presenter.told(name, measured, unnamed, unnamed.title),
        frames=measured.frames,
        calibrated=measured.calibrated,
        name=name,
        period=", ".join(filter(None, (count, span))),
        source=cases.origin.name,
        hospital=hospital,
        assumed=[*map(unnamed.note, assumed)],
        searches={status: runner.searches[status] for status in STATUSES},
        failures={day: unnamed.failure(why) for day, why in sorted(runner.failures.items())},
        _reading=[*map(unnamed.note, cases.notes)],
        _facts=measured.facts,
    )
