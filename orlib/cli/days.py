"""The commands that take in a whole case list: `report`, `study`, `pilot` and `init`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import orlib
from orlib.cli import flags
from orlib.cli.flags import DATE, INPUT, JSON, command, flag, group, output, repeatable, switch
from orlib.cli.inputs import Inputs, is_all, reading, settings
from orlib.cli.output import note, print_result, solve_with_progress, stop_on_interrupt
from orlib.errors import InputError
from orlib.files.hospital_file import check_settings_target
from orlib.files.loading import NO_HOSPITAL
from orlib.model.caselist import dates_named, means_many_days, only_on
from orlib.present.reports.anonymous import Aliases
from orlib.present.reports.report import Subject, check_report_target
from orlib.present.reports.studies import with_names
from orlib.studies.fitting.comments import notes
from orlib.studies.fitting.init import write_first_hospital
from orlib.studies.runner import failed_days
from orlib.studies.study import STUDIES, TIME_LIMIT, options_of
from orlib.workspace.pilot import oldest_first

_CALIBRATING = ("priorities", "durations", "staffing")
"""The studies that arrive at settings, which can be written as a hospital file."""
_HIDING = "replace the names of cases, staff, scenarios and files, in all output"
_NAMES = group(
    switch("--anonymise --anonymize", _HIDING),
    switch("--names", "over many days, show the names of staff and the text that people typed"),
    only_one=True,
)
_COVER = "the share of days that the staffing study's teams should cover (default 90)"
_MANY_DAYS = group(
    flags.MANY_DAYS,
    flag("--cluster", "ADDRESS", "a Dask scheduler to send the days to"),
    flag("--between", "NAME", "the two stakeholders of the tradeoffs frontier", nargs=2),
    flag("--by", "HEADER", "a column to group the key figures by"),
    flag("--until", "DATE", "the last day that the forecasts study fits on"),
    flag("--scenarios", "FILE", "the what-if study's scenarios, in TOML"),
    flag("--cover", "PER_CENT", _COVER, type=float),
    title="many days",
)
_STUDYING = group(_NAMES, flags.time_limit(None), _MANY_DAYS, flags.REPLAYING)
_WHAT_TO_STUDY = group(
    flag("name", "NAME", ", ".join(STUDIES), choices=STUDIES),
    flags.INPUT_OR_SAMPLE,
    output("a report (.html), or the settings found (.toml)"),
)
_ADDED = "with --date all, a study to add to the key figures"
_WHAT_TO_REPORT = group(
    output("the HTML file to write", required=True),
    flags.VIEW,
    flag("--room", "ROOM", "report this room's options, not the department's optimum"),
    flags.KEEP_ORDER,
    repeatable("--study", "NAME", _ADDED, choices=STUDIES),
)
_SAVED = "the workspaces that were saved during the pilot"
_WORKSPACES = flag("--workspaces", "FILE", _SAVED, nargs="+", required=True)
_PILOT = group(INPUT, _WORKSPACES, output("a report (.html)"), JSON, _NAMES, DATE)
_FITTED = output("the TOML file to write", required=True)


def _options(args: Namespace, study: str) -> dict[str, Any]:
    """Return the study's options that were given as flags, as arguments of `orlib.study`."""
    names = ("at", "between", "policies", "times", "until", "scenarios", "cover", "by")
    given = {name: value for name in names if (value := getattr(args, name)) not in (None, [], "")}
    if study == "what-if" and "policies" in given:
        given["policy"], *others = given.pop("policies")
        if others:
            raise InputError.of("The what-if study takes one policy", "Run it once for each.")
    if args.leave_cancelling:
        given["keep_cancellations"] = False
    return given


def _run(name: str, inputs: Inputs, args: Namespace, options: dict[str, Any]) -> orlib.Study:
    """Run one study, and print what it assumed and which days it left out."""
    result = orlib.study(
        name,
        inputs.cases,
        inputs.hospital,
        dates=args.date or None,
        time_limit=TIME_LIMIT if args.time_limit is None else args.time_limit,
        jobs=args.jobs,
        cluster=args.cluster,
        folder=args.folder,
        names=args.names,
        **options,
    )
    failures = with_names(result, Aliases()).failures if args.anonymise else result.failures
    note(*result.assumed, *failed_days(failures, result._unnamed))
    return replace(result, assumed=[*inputs.assumed, *result.assumed])


@command("run a study over many days", _WHAT_TO_STUDY, DATE, flags.AT, JSON, _STUDYING)
def study(args: Namespace) -> None:
    """Run `orlib study`. `-o` names a report or a hospital file."""
    wants_settings = args.name in _CALIBRATING and Path(args.output or "").suffix.lower() == ".toml"
    if wants_settings:
        if args.anonymise:
            problem = "A hospital file cannot be anonymised, since its names must match the list's"
            raise InputError.of(problem, "Leave out --anonymise, or write a report.")
        check_settings_target(args.output, args.force)
    elif args.output is not None:
        check_report_target(args.output, args.force)
    result = _run(args.name, Inputs(args, hides_names=True), args, _options(args, args.name))
    if wants_settings and result.calibrated:
        orlib.write_hospital(result.calibrated, args.output)
        note(f"Wrote {args.output}.")
    else:
        _write_report(result, args)
    # This comes last, so that a closed pipe cannot cost the file.
    print_result(with_names(result, Aliases()) if args.anonymise else result, args)


@command("write a report as one HTML file", INPUT, _WHAT_TO_REPORT, _STUDYING)
def report(args: Namespace) -> bool:
    """Run `orlib report`, and return whether the schedule in the report is a fallback."""
    check_report_target(args.output, args.force)
    subject = _studies(args) if means_many_days(args.date) or args.study else _one_day(args)
    broken = isinstance(subject, orlib.Options | orlib.Solution) and "fallback" in subject.offers
    _write_report(subject, args, " Its schedule is a fallback, and breaks rules." * broken)
    return broken


def _write_report(subject: Subject, args: Namespace, warning: str = "") -> None:
    """Write a report if `-o` is given, and say so."""
    if args.output is not None:
        orlib.report(subject, args.output, anonymise=args.anonymise, overwrite=args.force)
        note(f"Wrote {args.output}.{warning}")


def _studies(args: Namespace) -> list[orlib.Study]:
    """Run the studies of a report on many days."""
    if args.room:
        raise InputError.of("--room is for a report on one day", "Give a date, and no --study.")
    inputs, names = Inputs(args, hides_names=True), dict.fromkeys(("kpis", *args.study))
    if args.at and not any("at" in options_of(name) for name in names):
        note(
            "--at is not used, because this report is on whole past days. For a report on "
            "one day's plan or on one time, give a single date and no --study."
        )
    studies = []
    for name in names:  # They share the flags, so each is given only those that it takes.
        options = {k: value for k, value in _options(args, name).items() if k in options_of(name)}
        studies.append(_run(name, inputs, args, options))
    return studies


def _one_day(args: Namespace) -> Subject:
    """Return the subject of a report on one day.

    That is a room's options if `--room` names one, advice for a plan whose order may change, and
    otherwise the department's optimum.
    """
    (day,) = Inputs(args).days()
    if args.anonymise:
        note(*(text for text in Aliases().day(day).notes if text != NO_HOSPITAL))
    if args.room and not is_all(args.room):
        return orlib.options(day, args.room)
    if day.at == "plan" and not args.keep_order:
        return orlib.advise(day)
    with stop_on_interrupt() as stop:
        return solve_with_progress(day, stop, args)


@command("show what became of a pilot's advice", _PILOT)
def pilot(args: Namespace) -> None:
    """Run `orlib pilot`, which compares the saved workspaces with what really happened."""
    if args.output is not None:
        check_report_target(args.output, args.force)
    workspaces = [orlib.Workspace.open(path) for path in args.workspaces]
    inputs = Inputs(args, oldest_first(workspaces)[-1].hospital, hides_names=True)
    cases = only_on(inputs.cases, dates_named(inputs.cases, args.date or "all"))
    result = orlib.pilot(workspaces, cases, inputs.hospital, names=args.names)
    _write_report(result, args)
    print_result(result, args)


@command("write a hospital file fitted to a list", INPUT, _FITTED, DATE)
def init(args: Namespace) -> None:
    """Run `orlib init`, which writes a first hospital file that is fitted to the case list."""
    given = settings(args, orlib.Hospital())
    cases, basis = write_first_hospital(
        args.cases, args.output, given, args.force, reading(args), args.date
    )
    note(*cases.notes, *notes(basis))
    note(f"Wrote {args.output}. Check the lines marked GUESSED, and add your beds and staff.")
