"""The commands that answer for one day at a time, such as `advise` and `solve`."""

from __future__ import annotations

import datetime as dt
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import count

import orlib
from orlib.advice.place import place_emergency
from orlib.advice.risk import check_runs
from orlib.cli.inputs import Inputs, Revision, given, is_all
from orlib.cli.output import note, print_result, solve_with_progress, stop_on_interrupt
from orlib.errors import InputError
from orlib.files.loading import day_without_cases
from orlib.model.caselist import means_many_days
from orlib.model.day import Day
from orlib.model.names import folded, the_room
from orlib.scoring.score import TIE
from orlib.search.check import ScoredSchedule
from orlib.search.options import Options


def advise(args: Namespace) -> bool:
    """Run `orlib advise`, and return whether a deadline will likely be missed even as advised."""
    inputs, broken = Revision(args), False
    for day in inputs.days():
        advice = orlib.advise(day, seed=args.seed)
        print_result(advice, args)
        broken |= advice.misses_a_deadline
        inputs.accept(advice)
    inputs.write()
    return broken


def forecast(args: Namespace) -> None:
    """Run `orlib forecast`. A date that the list lacks is forecast as an empty day."""
    inputs, date = Inputs(args), None
    days: Iterable[Day] = inputs.days()
    with suppress(ValueError, TypeError):
        date = dt.date.fromisoformat(args.date)
    if date and {None, date}.isdisjoint(inputs.cases.dates):
        note(f"The list has no cases on {date}, so only those still to come are counted.")
        days = [day_without_cases(inputs.cases, inputs.hospital, date, args.at or "plan")]
    for day in days:
        print_result(orlib.forecast(day, seed=args.seed), args)


def place(args: Namespace) -> bool:
    """Run `orlib place`, and return whether an emergency's best place breaks a rule."""
    inputs, broken = Revision(args), False
    columns = given(args, "expected_duration", "deadline", "site", "specialty")
    columns |= given(args, "surgeon", "instrument_set", "xray")
    if columns and "expected_duration" not in columns:
        raise InputError.of("A new case needs its length", "Add --minutes.")
    days = list(inputs.days())
    if days[0].at == "plan":
        if not (columns or args.case):
            raise InputError.of("There is no elective to place", "Add --minutes, or --case.")
        taken = {*inputs.cases.in_minutes["case"]}
        unused = next(name for n in count(1) if (name := f"elective-{n}") not in taken)
        lists = orlib.place(days, args.case or unused, **columns)
        print_result(lists, args)
        inputs.write(lists.best)
        return False
    for day in days:
        unplaced = [op.id for op in day.waiting if op.case.emergency and not op.is_placed]
        names = [args.case or "emergency"] if args.case or columns else unplaced
        if not names:
            remedy = "Name one with --case, or add --minutes."
            note(f"{day.title}: every emergency has a room. {remedy}")
        for name in names:
            placements = place_emergency(day, name, **columns)
            print_result(placements, args)
            broken |= not placements.to_frame()["meets_rules"][0]
            if args.output:  # The next emergency is then placed around this one.
                inputs.accept(placements.best)
                day = inputs.view_again(day)
    inputs.write()
    return broken


def check(args: Namespace) -> bool:
    """Run `orlib check`, and return whether a standing schedule breaks a rule."""
    broken = False
    for standing in map(orlib.check, Inputs(args).days()):
        print_result(standing, args)
        broken |= bool(standing.clashes)
    return broken


def options(args: Namespace) -> bool:
    """Run `orlib options`. Return whether a room has a fallback, or likely misses a deadline."""
    inputs, decided, broken = Revision(args), [], False
    for day in inputs.days():
        results = list(_options_on(day, inputs, args))
        for result in results:
            print_result(result, args)
            broken |= result.fallback is not None or _misses_a_deadline(result)
        if results and args.output:
            # The last room's day holds what the rooms before it took.
            best, rooms = results[-1].best, frozenset(result.room for result in results)
            is_certain = results[-1].is_certain
            decided.append(ScoredSchedule(day, best.starts, rooms) if is_certain else best)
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


def solve(args: Namespace) -> bool:
    """Run `orlib solve`, and return whether any day has only a fallback."""
    inputs, decided, broken = Revision(args), list[ScoredSchedule](), False
    with stop_on_interrupt() as stop:
        for day in inputs.days():
            if args.risk:  # Bad --runs are refused before the search, whose result would be lost.
                check_runs(day, args.runs, args.seed)
            solution = solve_with_progress(day, stop, args)
            note(*solution.notes if args.json else ())  # As text, the result has them.
            print_result(solution, args)
            broken |= solution.is_fallback
            if args.output:
                decided.append(solution)
            if stop.is_set():
                note(f"Stopped at {day.title}, with the best schedule so far.")
                break
    _write(inputs, decided)
    return broken


def _write(inputs: Revision, decided: list[ScoredSchedule]) -> None:
    """Write the case list with the schedules accepted, and print any warnings.

    A harmful schedule is only refused here, after every day's result has been printed.
    """
    inputs.write(*decided)
    for schedule in decided:
        day = schedule.day
        if schedule.clashes:
            note(f"{day.title}: the schedule that was written still breaks rules.")
        if abs(orlib.check(inputs.view_again(day)).total - schedule.total) > TIE:
            note(
                f"{day.title}: the new times change the hours that orlib assumes, and so the "
                "score. Set open and close in a hospital file."
            )
