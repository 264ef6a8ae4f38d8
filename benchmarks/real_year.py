"""Advice on a real hospital's days: python -m benchmarks.real_year OR_Model_Final_PSH.XLSX

The file is Penn State Hershey's export for 2019, from drewbennison/Penn-State-Hershey on GitHub.
Settings are fitted to January to June, and four weeks of July and August are replayed.
"""

import argparse
import datetime as dt
import tempfile
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean, stdev
from typing import NamedTuple

import polars as pl
from loky import ProcessPoolExecutor

import orlib
from orlib.model.change import Change
from orlib.model.view import view_with
from orlib.studies.fitting.replay_check import as_they_went, of_replays
from orlib.studies.replays.answers import changes_in
from orlib.studies.replays.policies import BuiltIn
from orlib.studies.replays.replay import Replay

_FITTED_UNTIL, _FIRST_DAY = dt.date(2019, 6, 30), dt.date(2019, 7, 22)
_AT_ONCE = 15


class _Watched(NamedTuple):
    replay: Replay
    across_sites: int
    without_a_team: int
    moved_often: int


def fitted(cases: orlib.CaseList, until: dt.date = _FITTED_UNTIL) -> orlib.Hospital:
    with tempfile.TemporaryDirectory() as folder:
        history = Path(folder, "history.csv")
        orlib.write_cases(orlib.CaseList(cases.in_minutes.filter(pl.col("date") <= until)), history)
        return orlib.init(history, Path(folder, "hospital.toml"))


def _watched(day: orlib.Day, policy: str) -> _Watched:
    """Sites are told from the rooms' names and teams from the real day, and not by the settings."""
    decide, moves = BuiltIn([], 0).named(policy), list[tuple[str, str, str]]()
    has_lists = any(case.planned is not None and not case.add_on for case in day.cases)
    staffed = {room for case in day.cases for room in (case.room, case.planned_room)}

    def watch(seen: orlib.Day) -> list[Change]:
        changes = changes_in(decide(seen), seen)
        rooms = ((change.case, seen.by_id[change.case].room, change.room) for change in changes)
        moves.extend(move for move in rooms if move[1] != move[2])
        return changes

    replay = orlib.replay(day, watch if policy == "advice" else policy)
    if policy == "habit":  # The engine plays that, and tells only where each case ended up.
        rooms = ((op.id, op.case.first_room, op.room) for op, _ in replay.going_ahead())
        moves += (move for move in rooms if move[1] != move[2] and move[1] in day.rooms)
    is_listed = has_lists and day.date.weekday() < 5
    return _Watched(
        replay,
        sum(old[:2] != new[:2] for _, old, new in moves),
        sum(is_listed and new not in staffed for _, _, new in moves),
        sum(count > 2 for count in Counter(case for case, _, _ in moves).values()),
    )


def _waits(replays: list[Replay]) -> list[int]:
    starts = ((op.case, start) for replay in replays for op, start in replay.going_ahead())
    return [s - c.arrival for c, s in starts if c.emergency and (c.arrival or -1) >= 0]


def _gain(advised: list[float], by_habit: list[float]) -> str:
    gains = [(old - new) / fmean(by_habit) for new, old in zip(advised, by_habit, strict=True)]
    return f"{fmean(gains):.1%} ± {1.96 * stdev(gains) / len(gains) ** 0.5:.1%}"


def figures(cases: orlib.CaseList, hospital: orlib.Hospital, count: int) -> Iterator[str]:
    dates = [_FIRST_DAY + dt.timedelta(number) for number in range(count)]
    days = [orlib.view(cases, hospital, date=date, at="hindsight") for date in dates]
    yield f"as the days went: {as_they_went(days)}"
    outcomes, before_prices = {}, {}
    with ProcessPoolExecutor() as workers:
        for policy in ("none", "habit", "advice"):
            watched = list(workers.map(_watched, days, [policy] * count))
            replays = [one.replay for one in watched]
            weekdays, waits = [r for r in replays if r.day.date.weekday() < 5], _waits(replays)
            prices = hospital.outcome
            outcomes[policy] = [replay.outcome for replay in replays]
            before_prices[policy] = [
                r.outcome - prices.change * (r.changes + r.moves) - prices.new_time * r.new_times
                for r in replays
            ]
            yield f"{policy}: outcome {fmean(outcomes[policy]):.1f}, {of_replays(replays)}"
            yield (
                f"  a weekday has {fmean(r.changes for r in weekdays):.1f} changes, of which "
                f"{fmean(r.moves for r in weekdays):.1f} are moves; in all "
                f"{sum(one.across_sites for one in watched)} moves across sites, "
                f"{sum(one.without_a_team for one in watched)} to a room with no team, "
                f"{sum(one.moved_often for one in watched)} patients moved more than twice and "
                f"{sum(r.cancellations for r in replays)} cancelled; "
                f"{fmean(wait <= _AT_ONCE for wait in waits):.1%} of same-day emergencies start "
                f"within {_AT_ONCE} minutes, and the longest wait is {max(waits)}"
            )
    for name, found in (("with", outcomes), ("without", before_prices)):
        gain = _gain(found["advice"], found["habit"])
        yield f"gain over habit {name} the price of changes: {gain}"


def _plan(day: orlib.Day) -> tuple[float, ...]:
    """The overtime before and after advice on the plan, and how many patients it moves."""
    plan = view_with(day, at="plan")
    advice = orlib.advise(plan)
    advised = view_with(day, advice.announced_cases())

    def firsts(view: orlib.Day) -> set[str]:
        return {min(view.queue(r), key=lambda op: op.preferred).id for r in view.waiting_rooms}

    whole = advice.evidence.whole
    return (
        *(runs.summary()["overtime"] for runs in (whole.before, whole.after)),
        *(orlib.replay(view, "habit").to_dict()["overtime"] for view in (day, advised)),
        len(advice.changes),
        len(firsts(plan) - firsts(view_with(advised, at="plan"))),
    )


def plans(cases: orlib.CaseList, hospital: orlib.Hospital, count: int) -> str:
    dates = (_FIRST_DAY + dt.timedelta(number) for number in range(count))
    days = [orlib.view(cases, hospital, date=d, at="hindsight") for d in dates if d.weekday() < 5]
    with ProcessPoolExecutor() as workers:
        before, after, booked, advised, changes, firsts = zip(
            *workers.map(_plan, days), strict=True
        )
    return (
        f"advice on the plan saves {_gain(after, before)} of the expected overtime, and "
        f"{_gain(advised, booked)} when the real days are replayed; it changes "
        f"{fmean(changes):.1f} cases a day, and displaces {sum(firsts)} first patients"
    )


def gaps(cases: orlib.CaseList, hospital: orlib.Hospital, count: int) -> str:
    """How far `solve` is from its bound after 10 seconds, at 10:00 on each weekday."""
    dates = (_FIRST_DAY + dt.timedelta(number) for number in range(count))
    days = (orlib.view(cases, hospital, date=d, at="10:00") for d in dates if d.weekday() < 5)
    found = [orlib.solve(day, time_limit=10) for day in days]
    return "gaps: " + " ".join(
        one.status if one.bound is None else f"{1 - one.bound / one.total:.1%}" for one in found
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("export", type=Path)
    parser.add_argument("--days", type=int, default=28)
    args = parser.parse_args()
    year = orlib.read_cases(args.export, skip_bad_rows=True)
    settings = fitted(year)
    for line in figures(year, settings, args.days):
        print(line, flush=True)
    print(plans(year, settings, args.days), flush=True)
    print(gaps(year, settings, args.days))
