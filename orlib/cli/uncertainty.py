"""The commands that simulate a day: `advise`, `forecast`, `place` and `replay`."""

from __future__ import annotations

import datetime as dt
import json
from argparse import Namespace
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from itertools import count
from typing import Any

import orlib
from orlib.advice.place import place_emergency
from orlib.cli import flags
from orlib.cli.flags import DATE, INPUT, JSON, SEED, VIEW, command, flag, group, output, switch
from orlib.cli.inputs import Inputs, Revision
from orlib.cli.output import note, print_json, print_result
from orlib.errors import InputError
from orlib.files.loading import day_without_cases
from orlib.model.assumptions import with_assumptions
from orlib.model.caselist import dates_named, means_many_days
from orlib.model.clock import minutes_of
from orlib.present.replays import many_days, side_by_side
from orlib.present.terminal import show
from orlib.simulation.draws import check_seed
from orlib.studies.policies import replayed_line
from orlib.studies.replays.policies import SET_TIMES, known_policy
from orlib.studies.runner import Runner, failed_days, progress_bar

_ADVISED = output("write the list with the changes made: .csv, .xlsx or .parquet")
_WHICH_CASE = "a waiting case, or a new one's name (default: every emergency with no room)"
_NEW_CASE = group(
    flag("--minutes", "MINUTES", "its expected length", dest="expected_duration"),
    flag("--deadline", "HH:MM", "its latest start"),
    flag("--site", "NAME", "try only this site's rooms"),
    flag("--specialty", "NAME", "try only rooms that take this specialty"),
    flag("--surgeon", "NAME", "who operates"),
    flag("--instrument-set", "NAME", "the set that it needs"),
    switch("--xray", "it needs a radiologist", default=None),
    title="a new emergency, or with --at plan a new elective",
)
_NEW_COLUMNS = (
    *("expected_duration", "deadline", "site", "specialty"),
    *("surgeon", "instrument_set", "xray"),
)
"""The columns of a new case that `place` has flags for."""
_PLACED = output("write the list with the case in its best place")
_PLACING = group(flag("--case", "CASE", _WHICH_CASE), _NEW_CASE, VIEW, _PLACED)
_PAST_DAYS = group(DATE, flags.time_limit(2), group(flags.MANY_DAYS, title="many days"))


@command("recommend changes that improve the day", VIEW, _ADVISED, SEED, INPUT, JSON)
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


@command("say how a day will likely go", VIEW, SEED, INPUT, JSON)
def forecast(args: Namespace) -> None:
    """Run `orlib forecast`. A date that the list lacks is forecast as an empty day."""
    inputs, date = Inputs(args), None
    days: Iterable[orlib.Day] = inputs.days()
    with suppress(ValueError, TypeError):
        date = dt.date.fromisoformat(args.date)
    if date and {None, date}.isdisjoint(inputs.cases.dates):
        note(f"The list has no cases on {date}, so only those still to come are counted.")
        days = [day_without_cases(inputs.cases, inputs.hospital, date, args.at or "plan")]
    for day in days:
        print_result(orlib.forecast(day, seed=args.seed), args)


@command("rank the places for an emergency or an elective", _PLACING, INPUT, JSON)
def place(args: Namespace) -> bool:
    """Run `orlib place`, and return whether an emergency's best place breaks a rule."""
    inputs, broken = Revision(args), False
    columns = {name: vars(args)[name] for name in _NEW_COLUMNS if vars(args)[name] is not None}
    if columns and "expected_duration" not in columns:
        raise InputError.of("A new case needs its length", "Add --minutes.")
    days = list(inputs.days())
    if days[0].at == "plan":
        _book_an_elective(inputs, days, columns, args)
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


def _book_an_elective(
    inputs: Revision, plans: list[orlib.Day], columns: dict[str, Any], args: Namespace
) -> None:
    """Run `orlib place` on the plans of one or more days."""
    if not (columns or args.case):
        raise InputError.of("There is no elective to place", "Add --minutes, or --case.")
    taken = {*inputs.cases.in_minutes["case"]}
    unused = next(name for n in count(1) if (name := f"elective-{n}") not in taken)
    lists = orlib.place(plans, args.case or unused, **columns)
    print_result(lists, args)
    inputs.accept(lists.best)
    inputs.write()


@command("play past days again under a policy", flags.REPLAYING, _PAST_DAYS, SEED, INPUT, JSON)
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
