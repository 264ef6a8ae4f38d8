"""The function `study`, which runs any of the studies by its name."""

from __future__ import annotations

import datetime as dt
import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import polars as pl

from orlib.errors import InputError, plural, quoted, suggest
from orlib.files.disk import FilePath
from orlib.files.loading import NO_HOSPITAL, Cases, Settings, load, moment, sample_or_settings
from orlib.model.assumptions import with_assumptions
from orlib.model.caselist import CaseList, dates_named, only_on
from orlib.model.clock import ClockTime
from orlib.model.questions import misspelt_names
from orlib.studies import paper
from orlib.studies.durations import durations
from orlib.studies.forecasts import forecasts
from orlib.studies.kpis import kpis
from orlib.studies.policies import policies as compare_policies
from orlib.studies.replays.answers import Policy
from orlib.studies.result import STATUSES, Measured, Study
from orlib.studies.runner import Runner, progress_bar
from orlib.studies.staffing import staffing
from orlib.studies.what_if.scenarios import Scenarios
from orlib.studies.what_if.study import what_if

STUDIES: dict[str, Callable[..., Measured]] = {
    "steps": paper.steps,
    "priorities": paper.priorities,
    "adjustments": paper.adjustments,
    "improvement": paper.improvement,
    "tradeoffs": paper.tradeoffs,
    "rules": paper.rules,
    "kpis": kpis,
    "durations": durations,
    "policies": compare_policies,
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
    by: str | None = None,
    scenarios: Scenarios | None = None,
    policy: str | Policy | None = None,
    policies: Sequence[str | Policy] | None = None,
    times: Sequence[ClockTime] | None = None,
    keep_cancellations: bool | None = None,
    cover: float | None = None,
    until: dt.date | str | None = None,
    at: ClockTime | None = None,
    between: Sequence[str] | None = None,
) -> Study:
    """Run a study on the days of a case list.

    Parameters
    ----------
    name
        Which study to run. `"kpis"`, `"durations"`, `"staffing"` and `"forecasts"` measure the
        past, and `"what-if"` and `"policies"` replay it. `"steps"`, `"priorities"`,
        `"adjustments"`, `"improvement"`, `"tradeoffs"` and `"rules"` are the paper's experiments.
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
    by
        For `kpis`: a column to group by, such as one that `read_cases` was told to `keep`.
    scenarios
        For `what-if`: the changes to try, as a TOML file or a dict of tables by name.
    policy
        For `what-if`: who decides during the day. By default, it is `"habit"`.
    policies
        For `policies`: those to compare, as names or functions. By default, all that orlib has.
    times
        For `policies`: when the timed policies act. By default, at 10:00, 12:00 and 14:00.
    keep_cancellations
        For `what-if` and `policies`: whether cases that were really cancelled stay so, as they do
        by default.
    cover
        For `staffing`: the per cent of days on which the teams should be enough. By default, 90.
    until
        For `forecasts`: the last day to fit to. By default, two thirds of the days are fitted to.
    at
        For `forecasts`, `steps`, `priorities`, `tradeoffs` and `rules`: the view of each day.
    between
        For `tradeoffs`: the two stakeholders whose frontier is traced.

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
    1160
    """
    given = dict(locals())
    options = {key: given[key] for s in STUDIES for key in options_of(s) if given[key] is not None}
    name = name.replace("_", "-")
    known = options_of(name)
    if wrong := next((option for option in options if option not in known), None):
        raise InputError.of(f"The {name} study takes no {wrong}", suggest(wrong, known))
    cases, hospital, hospital_name = sample_or_settings(cases, hospital)
    cases, hospital = load(cases, hospital, keep=[by] if by else ())
    if "at" in options:
        options["at"] = moment(options["at"], cases)
    dates = [dates] if isinstance(dates, str | dt.date) else dates
    named = (day for typed in dates or ["all"] for day in dates_named(cases, typed))
    days = list(dict.fromkeys(named))

    listed = (case for day in days for case in cases.on(day))
    if faults := list(misspelt_names(hospital, cases, listed)):
        raise InputError(faults)

    with progress_bar(name, is_wanted=progress is None) as bar:
        moved = progress or bar
        runner = Runner.of(cases, hospital, days, time_limit, jobs, cluster, folder, moved)
        runner.shows_staff, runner.has_a_hospital = names, hospital_name is not None
        measured = STUDIES[name](runner, **options)
    return as_a_study(name, measured, runner)


def _not_measured(cases: CaseList) -> Iterator[str]:
    """Yield a sentence on each kind of gap in the list that limits what a study can measure."""
    is_open = pl.any_horizontal(pl.col("urgency", "allowed_wait").is_not_null())
    if count := len(cases.in_minutes.filter(is_open, ~pl.col("cancelled"))):
        yield (
            f"Missed deadlines are not measured for {plural(count, 'emergency', 'emergencies')} "
            "with no arrival time, or of a class that is not under [urgency]."
        )
    if not cases.is_only_a_log and (count := int(cases.in_minutes["is_length_assumed"].sum())):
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
    unnamed = runner.unnamed([one.tables for one in measured.facts.get("scenarios", ())])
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
