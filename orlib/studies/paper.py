"""The paper's experiments, each of which solves past days, and the figures that the paper gives."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal

import polars as pl

from orlib.errors import InputError, listed, plural
from orlib.model.clock import clock
from orlib.model.day import At, Day
from orlib.model.hospital import PRESETS
from orlib.model.settings import LARGEST
from orlib.scoring.charges import charges
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import SwapCost
from orlib.scoring.stakeholders import STAKEHOLDERS, costs_of
from orlib.search.options import in_turn
from orlib.studies.past_day import PastDay, Row, figures
from orlib.studies.result import STATUSES, Measured
from orlib.studies.runner import Runner

_FIGURE_6 = {5: 2, 10: 13, 15: 15, 20: 13}
"""For each step in minutes, the number of its 27 days on which the paper proved the optimum."""
_TABLE_1 = {
    "patient": (7.45, 0.08),
    "ward": (5.26, 0.11),
    "holding": (0.0, 1.0),
    "assistants": (1.11, 0.5),
    "recovery": (1.91, 0.29),
    "radiology": (1.0, 0.56),
    "pathology": (0.56, 1.0),
    "logistics": (0.91, 0.62),
}
"""The mean penalty and the priority of each stakeholder that the paper has."""
_TABLE_2 = {
    10 * 60: (566, 375, 1, 0, 264, 166, 62, 22, 38),
    12 * 60: (416, 297, 0, 0, 183, 112, 33, 19, 37),
    14 * 60: (213, 176, 0, 1, 71, 66, 21, 11, 13),
}
"""The paper's value of each of `_COUNTS`, by the time of day at which it rescheduled."""
_MEAN_BREAKS = (15.84, 18.71, 19.78)
_TABLE_3 = {
    "mean_per_day": ("cancellation cost", *_TABLE_1, "total"),
    "plan as made": (0, 0, 0, 0, 0, 4.93, 1.63, 0.64, 0, 3.00),
    "plan optimal": (0, 0, 0, 0, 0.68, 0.74, 0.56, 0.15, 0, 1.03),
    "as it went": (66.67, 40.91, 34.40, 0, 6.43, 8.85, 2.41, 0.70, 9.26, 87.03),
    "hindsight ceiling": (22.22, 36.50, 28.56, 0, 4.20, 3.11, 1.07, 0.51, 5.93, 35.82),
}

BREAKS = {
    "no break": range(1),
    "break up to 15 min": range(1, 16),
    "break up to 30 min": range(16, 31),
    "break up to 45 min": range(31, 46),
    "longer break": range(46, 10**6),
}
_COUNTS = ("rescheduled", "shifted", "exchanged", "cancelled", *BREAKS)
SCHEDULES = {
    "plan": ("plan as made", "plan optimal"),
    "hindsight": ("as it went", "hindsight ceiling"),
}
"""For each view, the name of the schedule as it stood and the name of its optimum."""
FACTOR = 5
"""Each priority in turn is divided by this factor, and then multiplied by it."""
_TILTS = (-2, -1, 0, 1, 2)
"""On the frontier, one priority is multiplied and the other divided by 3 to this power."""
_FROM_ZERO = 0.1
"""A priority of 0 is taken to be this much, so that multiplying it has an effect."""
_ANY_BREAK = 8 * 60
"""A longest break, in minutes, that is so long as to be no limit."""
HOSPITALS_PRIORITIES, ROOMS, OPTIMUM = "the hospital's", "rooms in turn", "optimum"

_STATUS = pl.col("status")
_STATUS_COUNTS = [_STATUS.eq(status).sum().alias(word) for status, word in STATUSES.items()]
_WITHIN_RULES = _STATUS.is_in(["optimal", "feasible"])
ALWAYS_PROVEN = _STATUS.eq("optimal").all().over("date")
"""Whether every search of a row's day proved its optimum."""


def _usable(rows: pl.DataFrame) -> tuple[pl.DataFrame, str]:
    """Return the rows of the days on which every search met the rules, and a phrase on those days.

    Whole days are kept or dropped, so that like is compared with like. Raise `InputError` if none
    is left.
    """
    kept = rows.filter(_WITHIN_RULES.all().over("date"))
    every, days, proven = (r["date"].n_unique() for r in (rows, kept, rows.filter(ALWAYS_PROVEN)))
    if not days:
        remedy = "See why with orlib solve, or give a longer time limit."
        raise InputError.of("No day has a schedule that meets every rule in each search", remedy)
    coverage = f"{plural(days, 'day')}: {proven} proven"
    if days > proven:
        coverage += f" and {days - proven} with the best found in time"
    if every > days:
        coverage += f"; {every - days} with no schedule within the rules left out"
    return kept, coverage


def _at_a_step(past: PastDay, at: At, step: int) -> list[Row]:
    """Solve a past day with starts on a grid of `step` minutes, and return one row."""
    solution = past.solve(past.view(at, day={"step": step}))
    total = None if solution.is_fallback else float(solution.total)
    return [{"step": step, "status": solution.status, "total": total, "seconds": solution.seconds}]


def steps(runner: Runner, at: At = 10 * 60) -> Measured:
    """Compare steps of 5 to 20 minutes by the optimum's total and the time to find it.

    The mean total covers only the days on which the optimum was proven at every step.
    """
    days = runner.each(_at_a_step, [{"at": at, "step": step} for step in _FIGURE_6])
    days = days.cast({"total": pl.Float64})
    proven = days.with_columns(total=pl.when(ALWAYS_PROVEN).then("total"))
    averages = {"median_seconds": pl.median("seconds"), "mean_total": pl.mean("total")}
    table = proven.group_by("step", maintain_order=True).agg(*_STATUS_COUNTS, **averages)
    table = table.with_columns(paper_proven_of_27=pl.Series(_FIGURE_6.values()))
    return Measured({"steps": table, "days": days}, {"at": at, "time_limit": runner.time_limit})


def _at_priorities(past: PastDay, at: At, weights: dict[str, float], **labels: object) -> list[Row]:
    """Solve a past day with some priorities changed, and return one row with its figures."""
    return [labels | figures(past.solve(past.view(at, priorities=weights)))]


def priorities(runner: Runner, at: At = 10 * 60) -> Measured:
    """Find the priorities that give each stakeholder an equal share of the optimum's total.

    The smallest mean penalty gets priority 1, and so does a mean of 0.
    """
    days = runner.each(_at_priorities, [{"at": at, "weights": dict.fromkeys(STAKEHOLDERS, 1)}])
    kept, coverage = _usable(days)
    means = kept.select(STAKEHOLDERS).mean().row(0, named=True)
    smallest = min(filter(None, means.values()), default=1.0)
    found = {who: float(f"{smallest / mean:.3g}") if mean else 1.0 for who, mean in means.items()}
    rows = [(who, means[who], found[who], *_TABLE_1.get(who, (None, None))) for who in means]
    columns = ["stakeholder", "mean_penalty", "priority", "paper_mean_penalty", "paper_priority"]
    frames = {"priorities": pl.DataFrame(rows, columns, orient="row"), "days": days}
    calibrated = runner.hospital.replace(priorities=found)
    return Measured(frames, {"at": at, "coverage": coverage}, calibrated)


def _breaks(score: Score) -> Iterator[int]:
    """Yield the idle minutes before each case that has not started and that follows another.

    They count from the end of the turnover, or from now if that is later.
    """
    day = score.day
    in_order = sorted(score.going_ahead(), key=lambda pair: (pair[0].room, pair[1]))
    for (before, began), (op, start) in pairwise(in_order):
        if before.room == op.room and not op.started:
            free = max(began + before.length + day.hospital.day.turnover, day.now or 0)
            yield max(start - free, 0)


def _adjusted(past: PastDay, at: int) -> list[Row]:
    """Solve a past day, and count the cases it shifts, exchanges and cancels, and its breaks."""
    best = past.solve(past.view(at))
    day, breaks = best.day, list(_breaks(best))
    priced = costs_of(day, SwapCost)[:1]
    swaps = [swap.cases for cost in priced for swap in charges(*cost, day, best.starts, {})]
    electives = [(op, best.starts[op.id]) for op in day.waiting if not op.case.emergency]
    counts = {
        "rescheduled": len(day.waiting),
        "shifted": sum(start not in (None, op.announced) for op, start in electives),
        "exchanged": sum(not any(day.by_id[case].started for case in pair) for pair in swaps),
        "cancelled": sum(start is None for _, start in electives),
        **{name: sum(minutes in span for minutes in breaks) for name, span in BREAKS.items()},
    }
    return [{"at": clock(at), "status": best.status, **counts, "break minutes": sum(breaks)}]


def adjustments(runner: Runner) -> Measured:
    """Count the optimum's adjustments at 10:00, 12:00 and 14:00, beside the paper's counts."""
    days = runner.each(_adjusted, [{"at": at} for at in _TABLE_2])
    counted = pl.col(*_COUNTS, "break minutes").filter(_WITHIN_RULES).sum()
    sums = days.group_by("at", maintain_order=True).agg(counted, *_STATUS_COUNTS)
    mean_break = (pl.col("break minutes") / pl.sum_horizontal(*BREAKS)).fill_nan(None).round(2)
    times = sums.select("at", *STATUSES.values(), mean_break=mean_break)
    times = times.with_columns(paper_mean_break=pl.Series(_MEAN_BREAKS))
    ours = {at: counts for at, *counts in sums.select("at", *_COUNTS).rows()}
    papers = {f"paper {clock(at)}": counts for at, counts in _TABLE_2.items()}
    table = pl.DataFrame({"adjustment": _COUNTS, **ours, **papers})
    return Measured({"adjustments": table, "by_time": times, "days": days})


def _improved(past: PastDay, at: Literal["plan", "hindsight"]) -> list[Row]:
    """Return a row for a past day's schedule as it stood in some view, and one for its optimum."""
    solution = past.solve(past.view(at))
    scores = zip(SCHEDULES[at], (solution.standing, solution), strict=True)
    return [{"view": at, "schedule": name, **figures(score)} for name, score in scores]


def improvement(runner: Runner) -> Measured:
    """Compare the mean costs of the plans, and of the days as they went, with their optima."""
    days = runner.each(_improved, [{"at": at} for at in SCHEDULES])
    cancelling = pl.col("cancellations") * float(runner.hospital.day.cancellation_cost)
    measures = cancelling, pl.col(*STAKEHOLDERS, "total", "broken_rules")
    means = {"mean_per_day": ("cancellation cost", *STAKEHOLDERS, "total", "broken rules")}
    coverages = {}
    for view, names in SCHEDULES.items():
        kept, coverages[view] = _usable(days.filter(view=view))
        means |= {name: kept.filter(schedule=name).select(measures).mean().row(0) for name in names}
    searches = days.drop_nulls("status").group_by("view", maintain_order=True).agg(_STATUS_COUNTS)
    frames = {"improvement": pl.DataFrame(means), "searches": searches}
    frames |= {"in_the_paper": pl.DataFrame(_TABLE_3, strict=False), "days": days}
    return Measured(frames, {"coverages": coverages})


def tradeoffs(
    runner: Runner, at: At = 12 * 60, between: Sequence[str] = ("patient", "recovery")
) -> Measured:
    """Vary each priority in turn, and measure how every stakeholder's penalty changes.

    The study also traces the frontier between the two stakeholders in `between`.
    """
    if len(between) != 2 or len(set(between) & set(STAKEHOLDERS)) != 2:
        remedy = f"Choose from {listed(STAKEHOLDERS, len(STAKEHOLDERS))}."
        raise InputError.of("A frontier needs two stakeholders", remedy)
    weight = runner.hospital.weight

    def variant(varied: str, level: int, **factors: float) -> Row:
        """Return the arguments of a job in which some priorities are multiplied by factors."""
        weights = {who: min((weight(who) or _FROM_ZERO) * factors[who], LARGEST) for who in factors}
        return {"at": at, "weights": weights, "varied": varied, "level": level}

    first, second = between
    alone = [variant(who, n, **{who: FACTOR**n}) for who in STAKEHOLDERS for n in (-1, 1)]
    tilted = [variant("frontier", n, **{first: 3.0**n, second: 3.0**-n}) for n in _TILTS]
    days = runner.each(_at_priorities, alone + tilted)
    kept, coverage = _usable(days)
    means = kept.group_by("varied", "level", maintain_order=True).agg(pl.mean(*STAKEHOLDERS))
    low, high = pl.col(STAKEHOLDERS).first(), pl.col(STAKEHOLDERS).last()
    changes = ((high - low) * 100 / pl.col(STAKEHOLDERS).max()).fill_nan(0)
    table = means.head(len(alone)).group_by(raised="varied", maintain_order=True).agg(changes)
    used = pl.DataFrame([job["weights"] for job in tilted]).rename(lambda who: f"{who}_priority")
    frontier = used.hstack(means.tail(len(tilted)).select(between))
    sizes = {who: weight(who) * means[who].to_numpy().mean() for who in STAKEHOLDERS}
    facts = {"at": at, "sizes": sizes, "coverage": coverage}
    return Measured({"tradeoffs": table, "frontier": frontier, "days": days}, facts)


def _in_turn(day: Day) -> Score:
    """Return the schedule that results if each room in turn takes its best option."""
    starts = [day.standing, *(options.best.starts for options in in_turn(day))]
    return Score(day, starts[-1], frozenset(day.rooms))


def _four_ways(past: PastDay, at: At, preset: str) -> list[Row]:
    """Return a row for each of four ways to search a past day, under one set of priorities."""
    weights = PRESETS.get(preset, {})
    day = past.view(at, priorities=weights)
    any_break = past.view(at, priorities=weights, day={"max_break": _ANY_BREAK})
    ways = {ROOMS: _in_turn(day), "rooms in turn, any break": _in_turn(any_break)}
    ways |= {"optimum, order kept": past.solve(day, keep_order=True), OPTIMUM: past.solve(day)}
    return [{"priorities": preset, "search": way, **figures(score)} for way, score in ways.items()]


def rules(runner: Runner, at: At = 12 * 60) -> Measured:
    """Compare the one-room search with the optimum, under several sets of priorities.

    The search's two rules are that a break has a longest length, and that a room keeps its order.
    The study also tries the search without the first, and the optimum with the second.
    """
    presets = [HOSPITALS_PRIORITIES, *(name for name in PRESETS if name != "paper")]
    days = runner.each(_four_ways, [{"at": at, "preset": name} for name in presets])
    kept, coverage = _usable(days)
    best = pl.col("total").filter(pl.col("search") == OPTIMUM).first().over("date", "priorities")
    is_within_rules = pl.col("broken_rules") == 0
    more = 100 * (pl.col("mean_total") / pl.col("optimum_on_those") - 1)
    groups = kept.with_columns(best=best).group_by("priorities", "search", maintain_order=True)
    table = groups.agg(
        days_breaking_rules=(~is_within_rules).sum(),
        days_within_rules=is_within_rules.sum(),
        mean_total=pl.col("total").filter(is_within_rules).mean(),
        optimum_on_those=pl.col("best").filter(is_within_rules).mean(),
    ).with_columns(per_cent_more=pl.when(more.is_finite()).then(more))
    return Measured({"rules": table, "days": days}, {"at": at, "coverage": coverage})
