"""The rules study: what the paper's one-room search, and each of its two rules, loses."""

from __future__ import annotations

import polars as pl

from orlib.model.day import At, Day
from orlib.model.hospital import PRESETS
from orlib.scoring.score import Score
from orlib.search.options import in_turn
from orlib.studies import tally
from orlib.studies.past_day import PastDay, Row, figures
from orlib.studies.runner import Runner
from orlib.studies.tally import Measured

_ANY_BREAK = 8 * 60
"""A longest break, in minutes, that is so long as to be no limit."""
HOSPITALS_PRIORITIES, ROOMS, OPTIMUM = "the hospital's", "rooms in turn", "optimum"


def _in_turn(day: Day) -> Score:
    """Return the schedule that results if each room in turn takes its best option."""
    last = [options.best.starts for options in in_turn(day)][-1:]
    return Score(day, last[0] if last else day.standing, frozenset(day.rooms))


def _day_rows(past: PastDay, at: At, priorities: str) -> list[Row]:
    """Return a row for each of four ways to search a past day, under one set of priorities."""
    weights = PRESETS.get(priorities, {})
    day = past.view(at, priorities=weights)
    ways = {
        ROOMS: _in_turn(day),
        "rooms in turn, any break": _in_turn(
            past.view(at, priorities=weights, day={"max_break": _ANY_BREAK})
        ),
        "optimum, order kept": past.solve(day, keep_order=True),
        OPTIMUM: past.solve(day),
    }
    return [
        {"priorities": priorities, "search": way, **figures(score)} for way, score in ways.items()
    ]


def rules(runner: Runner, at: At = 12 * 60) -> Measured:
    """Compare the one-room search with the optimum, under several sets of priorities.

    The search's two rules are that a break has a longest length, and that a room keeps its order.
    The study also tries the search without the first, and the optimum with the second.
    """
    names = [HOSPITALS_PRIORITIES, *(name for name in PRESETS if name != "paper")]
    days = runner.each(_day_rows, [{"at": at, "priorities": name} for name in names])
    kept, coverage = tally.usable(days)
    best = pl.col("total").filter(pl.col("search") == OPTIMUM).first().over("date", "priorities")
    is_within_rules = pl.col("broken_rules") == 0
    table = (
        kept.with_columns(best=best)
        .group_by("priorities", "search", maintain_order=True)
        .agg(
            days_breaking_rules=(~is_within_rules).sum(),
            days_within_rules=is_within_rules.sum(),
            mean_total=pl.col("total").filter(is_within_rules).mean(),
            optimum_on_those=pl.col("best").filter(is_within_rules).mean(),
        )
        .with_columns(per_cent_more=(100 * (pl.col("mean_total") / pl.col("optimum_on_those") - 1)))
    )
    table = table.with_columns(pl.when(pl.col("per_cent_more").is_finite()).then("per_cent_more"))
    return Measured({"rules": table, "days": days}, {"at": at, "coverage": coverage})
