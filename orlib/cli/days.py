"""The commands that take in a whole case list: `report`, `study`, `pilot` and `init`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import orlib
from orlib.cli import flags
from orlib.cli.discretion import discreetly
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


def add_commands(commands: flags.Commands) -> None:
    """Add `report`, `study`, `pilot` and `init` to the command line."""
    reporting = flags.command(commands, "report", "write a report as one HTML file", report)
    flags.add_input(reporting)
    flags.add_output(reporting, "the HTML file to write", required=True)
    flags.add_view(reporting)
    reporting.add_argument(
        "--room", help="report this room's options, not the department's optimum"
    )
    reporting.add_argument("--keep-order", action="store_true", help="keep each room's order")
    about = "with --date all, a study to add to the key figures; repeatable"
    reporting.add_argument(
        "--study", action="append", default=[], choices=STUDIES, metavar="NAME", help=about
    )

    studying = flags.command(commands, "study", "run a study over many days", study)
    studying.add_argument("name", choices=STUDIES, metavar="NAME", help=", ".join(STUDIES))
    flags.add_input(studying, or_sample=True)
    flags.add_output(studying, "a report (.html), or the settings found (.toml)")
    flags.add_date(studying)
    studying.add_argument("--at", metavar="HH:MM", help="a clock time, or plan, or hindsight")
    flags.add_json(studying)

    piloting = flags.command(commands, "pilot", "show what became of a pilot's advice", pilot)
    flags.add_input(piloting)
    about = "the workspaces that were saved during the pilot"
    piloting.add_argument("--workspaces", nargs="+", required=True, metavar="FILE", help=about)
    flags.add_output(piloting, "a report (.html)")
    flags.add_json(piloting)

    for parser in (reporting, studying, piloting):
        add_one = parser.add_mutually_exclusive_group().add_argument
        about = "replace the names of cases, staff, scenarios and files, in all output"
        add_one("--anonymise", "--anonymize", action="store_true", help=about)
        about = "over many days, show the names of staff and the text that people typed"
        add_one("--names", action="store_true", help=about)
    for parser in (reporting, studying):
        flags.add_time_limit(parser, None)
        add = flags.add_many_days(parser)
        add("--cluster", metavar="ADDRESS", help="a Dask scheduler to send the days to")
        add(
            "--between",
            nargs=2,
            metavar="NAME",
            help="the two stakeholders of the tradeoffs frontier",
        )
        add("--by", metavar="HEADER", help="a column to group the key figures by")
        add("--until", metavar="DATE", help="the last day that the forecasts study fits on")
        add("--scenarios", metavar="FILE", help="the what-if study's scenarios, in TOML")
        about = "the share of days that the staffing study's teams should cover (default 90)"
        add("--cover", metavar="PER_CENT", type=float, help=about)
        flags.add_policies(parser)

    starting = flags.command(commands, "init", "write a hospital file fitted to a list", init)
    flags.add_input(starting)
    flags.add_output(starting, "the TOML file to write", required=True)
    for parser in (piloting, starting):
        flags.add_date(parser)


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


def study(args: Namespace) -> int:
    """Run `orlib study`. `-o` names a report or a hospital file."""
    wants_settings = args.name in _CALIBRATING and Path(args.output or "").suffix.lower() == ".toml"
    if wants_settings:
        if args.anonymise:
            problem = "A hospital file cannot be anonymised, since its names must match the list's"
            raise InputError.of(problem, "Leave out --anonymise, or write a report.")
        check_settings_target(args.output, args.force)
    elif args.output is not None:
        check_report_target(args.output, args.force)
    with discreetly(args) as read:
        result = _run(args.name, read(), args, _options(args, args.name))
    if wants_settings and result.calibrated:
        orlib.write_hospital(result.calibrated, args.output)
        note(f"Wrote {args.output}.")
    else:
        _write_report(result, args)
    # This comes last, so that a closed pipe cannot cost the file.
    print_result(with_names(result, Aliases()) if args.anonymise else result, args)
    return 0


def report(args: Namespace) -> int:
    """Run `orlib report`, and return 1 if the schedule in the report is a fallback."""
    check_report_target(args.output, args.force)
    is_on_many_days = means_many_days(args.date) or bool(args.study)
    with discreetly(args, is_needed=is_on_many_days) as read:
        subject = _studies(read(), args) if is_on_many_days else _one_day(read(), args)
        broken = (
            isinstance(subject, orlib.Options | orlib.Solution) and "fallback" in subject.offers
        )
        _write_report(subject, args, " Its schedule is a fallback, and breaks rules." * broken)
    return int(broken)


def _write_report(subject: Subject, args: Namespace, warning: str = "") -> None:
    """Write a report if `-o` is given, and say so."""
    if args.output is not None:
        orlib.report(subject, args.output, anonymise=args.anonymise, overwrite=args.force)
        note(f"Wrote {args.output}.{warning}")


def _studies(inputs: Inputs, args: Namespace) -> list[orlib.Study]:
    """Run the studies of a report on many days."""
    if args.room:
        raise InputError.of("--room is for a report on one day", "Give a date, and no --study.")
    names = dict.fromkeys(("kpis", *args.study))
    if args.at and not any("at" in options_of(name) for name in names):
        note(
            "--at is not used, because this report is on whole past days. For a report on "
            "one day's plan or on one time, give a single date and no --study."
        )
    studies = []
    for name in names:  # They share the flags, so each is given only those that it takes.
        options = {
            key: value for key, value in _options(args, name).items() if key in options_of(name)
        }
        studies.append(_run(name, inputs, args, options))
    return studies


def _one_day(inputs: Inputs, args: Namespace) -> Subject:
    """Return the subject of a report on one day.

    That is a room's options if `--room` names one, advice for a plan whose order may change, and
    otherwise the department's optimum.
    """
    (day,) = inputs.days(args, is_silent=args.anonymise)
    if args.anonymise:
        note(*(text for text in Aliases().day(day).notes if text != NO_HOSPITAL))
    if args.room and not is_all(args.room):
        return orlib.options(day, args.room)
    if day.at == "plan" and not args.keep_order:
        return orlib.advise(day)
    with stop_on_interrupt() as stop:
        return solve_with_progress(day, stop, args)


def pilot(args: Namespace) -> int:
    """Run `orlib pilot`, which compares the saved workspaces with what really happened."""
    if args.output is not None:
        check_report_target(args.output, args.force)
    with discreetly(args) as read:
        workspaces = [orlib.Workspace.open(path) for path in args.workspaces]
        inputs = read(oldest_first(workspaces)[-1].hospital)
        cases = only_on(inputs.cases, dates_named(inputs.cases, args.date or "all"))
        result = orlib.pilot(workspaces, cases, inputs.hospital, names=args.names)
    _write_report(result, args)
    print_result(result, args)
    return 0


def init(args: Namespace) -> int:
    """Run `orlib init`, which writes a first hospital file that is fitted to the case list."""
    cases, basis = write_first_hospital(
        args.cases,
        args.output,
        settings(args, orlib.Hospital()),
        args.force,
        reading(args),
        args.date,
    )
    note(
        *cases.notes,
        *notes(basis),
        f"Wrote {args.output}. Check the lines marked GUESSED, and add your beds and staff.",
    )
    return 0
