"""`advise`, `place` and `replay`."""

from __future__ import annotations

from argparse import Namespace

import orlib
from orlib.advice.policies import SET_TIMES, known_policy
from orlib.cli import flags
from orlib.cli.inputs import Inputs
from orlib.cli.output import note, print_json, print_result
from orlib.errors import InputError
from orlib.files.case_writer import check_target
from orlib.present.replays import side_by_side
from orlib.present.terminal import show

_NEW = ("expected_duration", "deadline", "specialty", "surgeon", "instrument_set", "xray")


def add_commands(commands: flags.Commands) -> None:
    advising = flags.command(commands, "advise", "the changes that make the day better", advise)
    flags.add_view(advising)
    flags.add_output(advising, "write the list with the changes made: .csv, .xlsx or .parquet")

    placing = flags.command(
        commands, "place", "rank the rooms and positions for an emergency", place
    )
    placing.add_argument(
        "--case",
        help="a waiting emergency, or the name of a new one; by default all without a room",
    )
    add = placing.add_argument_group("a new emergency, arriving now").add_argument
    add("--minutes", dest="expected_duration", metavar="MINUTES", help="its expected length")
    add("--deadline", metavar="HH:MM", help="its latest start")
    for name in ("--specialty", "--surgeon", "--instrument-set"):
        add(name, metavar="NAME")
    add("--xray", action="store_true", default=None)
    flags.add_view(placing)
    flags.add_output(placing, "write the list with the emergency at its first place")

    replaying = flags.command(commands, "replay", "play past days again under a policy", replay)
    flags.add_policies(replaying)
    flags.add_date(replaying)
    flags.add_time_limit(replaying, 2)
    for parser in (advising, replaying):
        parser.add_argument("--seed", type=int, default=0, help="for what is drawn (default 0)")
    for parser in (advising, placing, replaying):
        flags.add_input(parser)
        flags.add_json(parser)


def advise(args: Namespace) -> int:
    inputs, broken = Inputs.read(args), False
    cases = inputs.cases
    if args.output is not None:
        check_target(cases, args.output)
    for day in inputs.days(args):
        advice = orlib.advise(day, seed=args.seed)
        print_result(advice, args)
        broken |= advice.misses_a_deadline
        if args.output is not None:
            cases = cases.accept(advice)
    if args.output is not None:
        orlib.write_cases(cases, args.output)
        note(f"Wrote {args.output}.")
    return int(broken)


def place(args: Namespace) -> int:
    inputs, broken = Inputs.read_for_writing(args), False
    columns = {name: getattr(args, name) for name in _NEW if getattr(args, name) is not None}
    if columns and "expected_duration" not in columns:
        raise InputError.of("A new emergency needs its length", "Add --minutes.")
    cases = inputs.cases
    for day in inputs.days(args):
        unplaced = [op.id for op in day.waiting if op.case.room is None]
        names = [args.case or "emergency"] if args.case or columns else unplaced
        if not names:
            note(
                f"{day.title}: every emergency has a room. Name one with --case, or add --minutes."
            )
        for name in names:
            found = orlib.place(day, name, **columns)
            print_result(found, args)
            broken |= not found.to_frame()["meets_rules"][0]
            if args.output:  # Each emergency then sees the one before.
                cases = cases.accept(found.best)
                day = inputs.view_again(cases, day)
    if args.output:
        orlib.write_cases(cases, args.output)
        note(f"Wrote {args.output}.")
    return int(broken)


def replay(args: Namespace) -> int:
    policies = list(dict.fromkeys(map(known_policy, ("none", *args.policies))))
    inputs, broken = Inputs.read(args), False
    args.at, args.known_ends = "hindsight", False
    for day in inputs.days(args):
        played = {}
        for policy in policies:
            played[policy] = orlib.replay(
                day,
                policy,
                times=args.times or SET_TIMES,
                time_limit=args.time_limit,
                keep_cancellations=not args.leave_cancelling,
                seed=args.seed,
            )
            broken |= bool(played[policy].clashes)
            if args.json:
                print_json(played[policy].to_dict())
        if not args.json:
            show(side_by_side(played))
    return int(broken)
