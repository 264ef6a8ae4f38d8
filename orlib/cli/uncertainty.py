"""The commands that simulate a day: `advise`, `forecast`, `place` and `replay`."""

from __future__ import annotations

import json
from argparse import Namespace
from itertools import count
from typing import Any

import orlib
from orlib.advice.place import place_emergency
from orlib.cli import flags
from orlib.cli.discretion import discreetly
from orlib.cli.inputs import Inputs, write_list
from orlib.cli.output import note, print_json, print_result
from orlib.errors import InputError
from orlib.files.case_writer import check_target
from orlib.model.assumptions import with_assumptions
from orlib.model.caselist import dates_named, means_many_days
from orlib.model.clock import minutes_of
from orlib.present.replays import many_days, side_by_side
from orlib.present.terminal import show
from orlib.simulation.draws import check_seed
from orlib.studies.policies import replayed_line
from orlib.studies.replays.policies import SET_TIMES, known_policy
from orlib.studies.runner import Runner, failed_days, progress_bar

_NEW_COLUMNS = (
    "expected_duration",
    "deadline",
    "site",
    "specialty",
    "surgeon",
    "instrument_set",
    "xray",
)
"""The columns of a new case that `place` has flags for."""


def add_commands(commands: flags.Commands) -> None:
    """Add `advise`, `forecast`, `place` and `replay` to the command line."""
    advising = flags.command(commands, "advise", "recommend changes that improve the day", advise)
    flags.add_view(advising)
    flags.add_output(advising, "write the list with the changes made: .csv, .xlsx or .parquet")

    forecasting = flags.command(commands, "forecast", "say how a day will likely go", forecast)
    flags.add_view(forecasting)

    placing = flags.command(
        commands, "place", "rank the places for an emergency or an elective", place
    )
    placing.add_argument(
        "--case",
        help="a waiting case, or a new one's name (default: every emergency with no room)",
    )
    add = placing.add_argument_group(
        "a new emergency, or with --at plan a new elective"
    ).add_argument
    add("--minutes", dest="expected_duration", metavar="MINUTES", help="its expected length")
    add("--deadline", metavar="HH:MM", help="its latest start")
    add("--site", metavar="NAME", help="try only this site's rooms")
    add("--specialty", metavar="NAME", help="try only rooms that take this specialty")
    add("--surgeon", metavar="NAME", help="who operates")
    add("--instrument-set", metavar="NAME", help="the set that it needs")
    add("--xray", action="store_true", default=None, help="it needs a radiologist")
    flags.add_view(placing)
    flags.add_output(placing, "write the list with the case in its best place")

    replaying = flags.command(commands, "replay", "play past days again under a policy", replay)
    flags.add_policies(replaying)
    flags.add_date(replaying)
    flags.add_time_limit(replaying, 2)
    flags.add_many_days(replaying)
    for parser in (advising, forecasting, replaying):
        parser.add_argument("--seed", type=int, default=0, help="the random seed (default 0)")
    for parser in (advising, forecasting, placing, replaying):
        flags.add_input(parser)
        flags.add_json(parser)


def advise(args: Namespace) -> int:
    """Run `orlib advise`, and return 1 if a deadline will likely be missed even as advised."""
    inputs, broken = Inputs.read(args), False
    cases = inputs.cases
    if args.output is not None:
        check_target(cases, args.output, args.force)
    for day in inputs.days(args):
        advice = orlib.advise(day, seed=args.seed)
        print_result(advice, args)
        broken |= advice.misses_a_deadline
        if args.output is not None:
            cases = cases.accept(advice)
    if args.output is not None:
        write_list(cases, args)
    return int(broken)


def forecast(args: Namespace) -> int:
    """Run `orlib forecast`."""
    inputs = Inputs.read(args)
    for day in inputs.days_even_if_empty(args):
        print_result(orlib.forecast(day, seed=args.seed), args)
    return 0


def place(args: Namespace) -> int:
    """Run `orlib place`, and return 1 if an emergency's best place breaks a rule."""
    inputs, broken = Inputs.read_for_writing(args), False
    columns = {
        name: getattr(args, name) for name in _NEW_COLUMNS if getattr(args, name) is not None
    }
    if columns and "expected_duration" not in columns:
        raise InputError.of("A new case needs its length", "Add --minutes.")
    cases, days = inputs.cases, list(inputs.days(args))
    if days[0].at == "plan":
        return _book_an_elective(cases, days, columns, args)
    for day in days:
        unplaced = [op.id for op in day.waiting if op.case.emergency and not op.is_placed]
        names = [args.case or "emergency"] if args.case or columns else unplaced
        if not names:
            note(
                f"{day.title}: every emergency has a room. Name one with --case, or add --minutes."
            )
        for name in names:
            placements = place_emergency(day, name, **columns)
            print_result(placements, args)
            broken |= not placements.to_frame()["meets_rules"][0]
            if args.output:  # The next emergency is then placed around this one.
                cases = cases.accept(placements.best)
                day = inputs.view_again(cases, day)
    if args.output:
        write_list(cases, args)
    return int(broken)


def _book_an_elective(
    cases: orlib.CaseList, plans: list[orlib.Day], columns: dict[str, Any], args: Namespace
) -> int:
    """Run `orlib place` on the plans of one or more days."""
    if not (columns or args.case):
        raise InputError.of("There is no elective to place", "Add --minutes, or --case.")
    taken = {*cases.in_minutes["case"]}
    unused = next(name for n in count(1) if (name := f"elective-{n}") not in taken)
    lists = orlib.place(plans, args.case or unused, **columns)
    print_result(lists, args)
    if args.output:
        write_list(cases.accept(lists.best), args)
    return 0


def replay(args: Namespace) -> int:
    """Run `orlib replay`, and return 1 if a replayed day breaks a rule.

    The policy `none` is always replayed too, for comparison.
    """
    policies = list(dict.fromkeys(map(known_policy, ("none", *args.policies))))
    with discreetly(args, is_needed=means_many_days(args.date)) as read:
        inputs = read()
    args.at, args.known_ends = "hindsight", False
    options = {
        "times": args.times or SET_TIMES,
        "keep_cancellations": not args.leave_cancelling,
        "seed": args.seed,
    }
    if len(dates_named(inputs.cases, args.date)) > 1:
        return _replay_many(inputs, policies, options, args)
    (day,) = inputs.days(args)
    played = {
        policy: orlib.replay(day, policy, time_limit=args.time_limit, **options)
        for policy in policies
    }
    if args.json:
        for result in played.values():
            print_json(result.to_dict())
    else:
        show(side_by_side(played))
    return int(any(result.clashes for result in played.values()))


def _replay_many(
    inputs: Inputs, policies: list[str], options: dict[str, Any], args: Namespace
) -> int:
    """Replay several days in parallel, print the results, and return the exit status."""
    # Bad times or a bad seed are refused once here, so that they do not fail every day.
    for time in options["times"]:
        minutes_of(time, "times")
    check_seed(args.seed)
    with progress_bar("replay") as progress:
        runner = Runner.of(
            inputs.cases,
            inputs.hospital,
            dates_named(inputs.cases, args.date),
            args.time_limit,
            args.jobs,
            None,
            args.folder,
            progress,
        )
        note(*map(runner.unnamed().note, with_assumptions(inputs.hospital, inputs.cases)[1]))
        rows = runner.each(replayed_line, [{"policy": policy, **options} for policy in policies])
    note(*failed_days(runner.failures, runner.unnamed()))
    lines = [json.loads(line) for line in rows["line"]]
    if args.json:
        for line in lines:
            print_json(line)
    else:
        show(many_days(lines, options["keep_cancellations"]))
    return int(any(line["clashes"] for line in lines))
