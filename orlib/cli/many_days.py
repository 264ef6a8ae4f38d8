"""The commands on a whole case list: `replay`, `report`, `study`, `pilot` and `init`."""

from __future__ import annotations

import json
from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import orlib
from orlib.cli.inputs import Inputs, given, is_all, reading, settings
from orlib.cli.output import note, print_json, print_result, solve_with_progress, stop_on_interrupt
from orlib.errors import InputError
from orlib.files.disk import write_whole
from orlib.files.hospital_file import check_settings_target
from orlib.model.assumptions import with_assumptions
from orlib.model.caselist import dates_named, means_many_days, only_on
from orlib.model.clock import minutes_of
from orlib.present.replays import many_days, side_by_side
from orlib.present.reports.anonymous import Aliases
from orlib.present.reports.report import Subject, check_report_target, report_html
from orlib.present.reports.studies import with_names
from orlib.present.terminal import show
from orlib.simulation.draws import check_seed
from orlib.studies.fitting.comments import notes
from orlib.studies.fitting.init import write_first_hospital
from orlib.studies.policies import replayed_line
from orlib.studies.replays.policies import SET_TIMES, known_policy
from orlib.studies.runner import Runner, failed_days, progress_bar
from orlib.studies.study import options_of
from orlib.workspace.pilot import oldest_first

_CALIBRATING = ("priorities", "durations", "staffing")
"""The studies that arrive at settings, which can be written as a hospital file."""


def replay(args: Namespace) -> bool:
    """Run `orlib replay`, and return whether a replayed day breaks a rule.

    The policy `none` is always replayed too, for comparison.
    """
    policies = list(dict.fromkeys(map(known_policy, ("none", *args.policies))))
    inputs, args.at = Inputs(args, hides_names=means_many_days(args.date)), "hindsight"
    options = {
        "times": args.times or SET_TIMES,
        "keep_cancellations": not args.leave_cancelling,
        "seed": args.seed,
    }
    if len(dates_named(inputs.cases, args.date)) > 1:
        lines = _replay_many(inputs, [{"policy": policy, **options} for policy in policies], args)
        blocks = partial(many_days, lines, not args.leave_cancelling)
    else:
        (day,) = inputs.days()
        played = {p: orlib.replay(day, p, time_limit=args.time_limit, **options) for p in policies}
        lines, blocks = [one.to_dict() for one in played.values()], partial(side_by_side, played)
    if args.json:
        print_json(*lines)
    else:
        show(blocks())
    return any(line["clashes"] for line in lines)


def _replay_many(inputs: Inputs, variants: list[dict[str, Any]], args: Namespace) -> list[Any]:
    """Replay several days in parallel, and return the JSON object of each day and policy."""
    # Bad times or a bad seed are refused once here, so that they do not fail every day.
    for time in args.times or ():
        minutes_of(time, "times")
    check_seed(args.seed)
    cases, hospital, dates = inputs.cases, inputs.hospital, dates_named(inputs.cases, args.date)
    with progress_bar("replay") as progress:
        runner = Runner.of(
            cases, hospital, dates, args.time_limit, args.jobs, None, args.folder, progress
        )
        note(*map(args.unnamed.note, with_assumptions(hospital, cases)[1]))
        rows = runner.each(replayed_line, variants)
    note(*failed_days(runner.failures, args.unnamed))
    return [json.loads(line) for line in rows["line"]]


def _options(args: Namespace, study: str) -> dict[str, Any]:
    """Return the study's options that were given as flags, as arguments of `orlib.study`."""
    options = given(args, "at", "between", "policies", "times", "until", "scenarios", "cover", "by")
    if study == "what-if" and "policies" in options:
        options["policy"], *others = options.pop("policies")
        if others:
            raise InputError.of("The what-if study takes one policy", "Run it once for each.")
    if args.leave_cancelling:
        options["keep_cancellations"] = False
    return options


def _run(name: str, inputs: Inputs, args: Namespace, options: dict[str, Any]) -> orlib.Study:
    """Run one study, and print what it assumed and which days it left out."""
    options |= given(args, "time_limit", "jobs", "cluster", "folder", "names")
    result = orlib.study(name, inputs.cases, inputs.hospital, dates=args.date or None, **options)
    failures = with_names(result, Aliases()).failures if args.anonymise else result.failures
    note(*result.assumed, *failed_days(failures, result._unnamed))
    return replace(result, assumed=[*inputs.assumed, *result.assumed])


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
        page = report_html(subject, anonymise=args.anonymise, register=args.unnamed.register)
        write_whole(args.output, page.encode())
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
    if args.room and not is_all(args.room):
        return orlib.options(day, args.room)
    if day.at == "plan" and not args.keep_order:
        return orlib.advise(day)
    with stop_on_interrupt() as stop:
        return solve_with_progress(day, stop, args)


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


def init(args: Namespace) -> None:
    """Run `orlib init`, which writes a first hospital file that is fitted to the case list."""
    known = settings(args, orlib.Hospital())
    cases, basis = write_first_hospital(
        args.cases, args.output, known, args.force, reading(args), args.date
    )
    note(*cases.notes, *notes(basis))
    note(f"Wrote {args.output}. Check the lines marked GUESSED, and add your beds and staff.")
