"""The commands `check`, `options` and `solve`."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator

import orlib
from orlib.advice.risk import check_runs
from orlib.cli import flags
from orlib.cli.inputs import Inputs, is_all, write_list
from orlib.cli.output import note, print_result, solve_with_progress, stop_on_interrupt
from orlib.model.day import Day
from orlib.model.names import folded, the_room
from orlib.scoring.score import TIE
from orlib.search.check import ScoredSchedule
from orlib.search.options import Options


def add_commands(commands: flags.Commands) -> None:
    """Add `check`, `options` and `solve` to the command line."""
    checking = flags.command(commands, "check", "score the standing schedule", check)
    offering = flags.command(commands, "options", "find a room's best schedules", options)
    solving = flags.command(commands, "solve", "find the department's optimum", solve)
    offering.add_argument("--room", required=True, help="a room, or all")
    offering.add_argument("--count", type=int, default=3, help="how many options (default 3)")
    about = "use the paper's method, which takes every length as certain"
    offering.add_argument("--certain", action="store_true", help=about)
    solving.add_argument("--keep-order", action="store_true", help="keep each room's order")
    flags.add_time_limit(solving)
    for parser in (checking, offering, solving):
        flags.add_input(parser)
        flags.add_view(parser)
        flags.add_json(parser)
        add = parser.add_argument_group("risk").add_argument
        add("--risk", action="store_true", help="simulate the rest of the day under each schedule")
        add("--runs", type=int, help="how many simulations (default: as many as the board shows)")
        add("--seed", type=int, default=0, help="the random seed (default 0)")
    for parser in (offering, solving):
        flags.add_output(parser, "write the best schedule as a case list: .csv, .xlsx or .parquet")
        about = "write it even if it plays out worse than leaving the day alone"
        parser.add_argument("--anyway", action="store_true", help=about)


def check(args: Namespace) -> int:
    """Run `orlib check`, and return 1 if a standing schedule breaks a rule."""
    broken = False
    for day in Inputs.read(args).days(args):
        standing = orlib.check(day)
        _print(standing, args)
        broken |= bool(standing.clashes)
    return int(broken)


def options(args: Namespace) -> int:
    """Run `orlib options`. Return 1 if a room has only a fallback, or likely misses a deadline."""
    inputs = Inputs.read_for_writing(args)
    decided, broken = [], False
    for day in inputs.days(args):
        results = list(_options_on(day, inputs, args))
        for result in results:
            _print(result, args)
            broken |= result.fallback is not None or _misses_a_deadline(result)
        if results and args.output and not results[-1].is_certain:
            decided.append(results[-1].best)  # Its day holds what the rooms before it took.
        elif results and args.output:
            rooms = frozenset(result.room for result in results)
            decided.append(ScoredSchedule(day, results[-1].best.starts, rooms))
    _write(inputs, decided, args)
    return int(broken)


def _options_on(day: Day, inputs: Inputs, args: Namespace) -> Iterator[Options]:
    """Yield the options of each room that `--room` names on one day.

    With `-o`, each room takes its best option before the next is searched, so that the schedules
    that are written fit together.
    """
    wanted = folded(args.room)
    if is_all(args.room):
        rooms = day.waiting_rooms
        if not rooms:
            note(f"{day.title}: no room has a waiting case.")
    elif is_all(args.date) and wanted not in map(folded, day.rooms):
        if wanted not in map(folded, inputs.cases.in_minutes["room"].drop_nulls().unique()):
            day.room_named(args.room)  # No day has that room, so this raises `InputError`.
        note(f"{day.title}: {the_room(args.room)} is not in use.")
        rooms = []
    else:
        rooms = [args.room]
    for room in rooms:
        yield (found := orlib.options(day, room, args.count, certain=args.certain))
        if args.output:
            best = found.best
            day = day.standing_as(best.starts) if found.is_certain else best.as_schedule().view


def _misses_a_deadline(options: Options) -> bool:
    """Return whether a case of the room more likely than not starts too late under option 1."""
    if options.is_certain or (played := options.best.played_out) is None:
        return False
    chances = zip(played.after.operations, played.after.chances_of_a_miss, strict=True)
    return any(chance > 0.5 for op, chance in chances if op.room == options.room)


def solve(args: Namespace) -> int:
    """Run `orlib solve`, and return 1 if any day has only a fallback."""
    inputs = Inputs.read_for_writing(args)
    decided: list[ScoredSchedule] = []
    broken = False
    with stop_on_interrupt() as stop:
        for day in inputs.days(args):
            if args.risk:  # Bad --runs are refused before the search, whose result would be lost.
                check_runs(day, args.runs, args.seed)
            solution = solve_with_progress(day, stop, args)
            note(*solution.notes)
            _print(solution, args)
            broken |= solution.is_fallback
            if args.output:
                decided.append(solution)
            if stop.is_set():
                note(f"Stopped at {day.title}, with the best schedule so far.")
                break
    _write(inputs, decided, args)
    return int(broken)


def _print(result: ScoredSchedule | Options, args: Namespace) -> None:
    """Print a result, with its simulated risk if `--risk` was given."""
    risk = orlib.risk(result, runs=args.runs, seed=args.seed) if args.risk else None
    print_result(result, args, risk)


def _write(inputs: Inputs, decided: list[ScoredSchedule], args: Namespace) -> None:
    """Write the case list with the schedules accepted, if `-o` is given, and print any warnings."""
    if args.output is None:
        return
    cases = inputs.cases
    for schedule in decided:
        cases = cases.accept(schedule, anyway=args.anyway)
    write_list(cases, args)
    note(*cases.notes[len(inputs.cases.notes) :])
    for schedule in decided:
        day = schedule.day
        if schedule.clashes:
            note(f"{day.title}: the schedule that was written still breaks rules.")
        if abs(orlib.check(inputs.view_again(cases, day)).total - schedule.total) > TIE:
            note(
                f"{day.title}: the new times change the hours that orlib assumes, and so the "
                "score. Set open and close in a hospital file."
            )
