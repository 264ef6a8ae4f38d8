"""The commands `check`, `options` and `solve`."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Iterator

import orlib
from orlib.advice.risk import check_runs
from orlib.cli import flags
from orlib.cli.flags import KEEP_ORDER, command, flag, group, switch, time_limit
from orlib.cli.inputs import Inputs, Revision, is_all
from orlib.cli.output import note, print_result, solve_with_progress, stop_on_interrupt
from orlib.model.caselist import means_many_days
from orlib.model.day import Day
from orlib.model.names import folded, the_room
from orlib.scoring.score import TIE
from orlib.search.check import ScoredSchedule
from orlib.search.options import Options

_RISK = group(
    switch("--risk", "simulate the rest of the day under each schedule"),
    flag("--runs", "RUNS", "how many simulations (default: as many as the board shows)", type=int),
    flags.SEED,
    title="risk",
)
_SCORING = group(flags.INPUT, flags.VIEW, flags.JSON, _RISK)
_WRITING = group(
    flags.output("write the best schedule as a case list: .csv, .xlsx or .parquet"),
    switch("--anyway", "write it even if it plays out worse than leaving the day alone"),
)
_FOR_A_ROOM = group(
    flag("--room", "ROOM", "a room, or all", required=True),
    flag("--count", "COUNT", "how many options (default 3)", type=int, default=3),
    switch("--certain", "use the paper's method, which takes every length as certain"),
)


@command("score the standing schedule", _SCORING)
def check(args: Namespace) -> bool:
    """Run `orlib check`, and return whether a standing schedule breaks a rule."""
    broken = False
    for standing in map(orlib.check, Inputs(args).days()):
        _print(standing, args)
        broken |= bool(standing.clashes)
    return broken


@command("find a room's best schedules", _FOR_A_ROOM, _SCORING, _WRITING)
def options(args: Namespace) -> bool:
    """Run `orlib options`. Return whether a room has a fallback, or likely misses a deadline."""
    inputs, decided, broken = Revision(args), [], False
    for day in inputs.days():
        results = list(_options_on(day, inputs, args))
        for result in results:
            _print(result, args)
            broken |= result.fallback is not None or _misses_a_deadline(result)
        if results and args.output and not results[-1].is_certain:
            decided.append(results[-1].best)  # Its day holds what the rooms before it took.
        elif results and args.output:
            rooms = frozenset(result.room for result in results)
            decided.append(ScoredSchedule(day, results[-1].best.starts, rooms))
    _write(inputs, decided)
    return broken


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
    elif means_many_days(args.date) and wanted not in map(folded, day.rooms):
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


@command("find the department's optimum", KEEP_ORDER, time_limit(30), _SCORING, _WRITING)
def solve(args: Namespace) -> bool:
    """Run `orlib solve`, and return whether any day has only a fallback."""
    inputs, decided, broken = Revision(args), list[ScoredSchedule](), False
    with stop_on_interrupt() as stop:
        for day in inputs.days():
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
    _write(inputs, decided)
    return broken


def _print(result: ScoredSchedule | Options, args: Namespace) -> None:
    """Print a result, with its simulated risk if `--risk` was given."""
    risk = orlib.risk(result, runs=args.runs, seed=args.seed) if args.risk else None
    print_result(result, args, risk)


def _write(inputs: Revision, decided: list[ScoredSchedule]) -> None:
    """Write the case list with the schedules accepted, and print any warnings.

    A harmful schedule is only refused here, after every day's result has been printed.
    """
    for schedule in decided:
        inputs.accept(schedule)
    inputs.write()
    for schedule in decided:
        day = schedule.day
        if schedule.clashes:
            note(f"{day.title}: the schedule that was written still breaks rules.")
        if abs(orlib.check(inputs.view_again(day)).total - schedule.total) > TIE:
            note(
                f"{day.title}: the new times change the hours that orlib assumes, and so the "
                "score. Set open and close in a hospital file."
            )
