"""The authors' open doubt: what the one-room search, and each of its two rules, loses."""

from __future__ import annotations

import polars as pl

from orlib import api
from orlib.display.blocks import Chart
from orlib.errors import plural
from orlib.model.day import At, Day
from orlib.plots import charts
from orlib.results.study import Results
from orlib.scoring.score import Score
from orlib.studies import tally
from orlib.studies.past_day import PastDay, Row, figures
from orlib.studies.runner import Runner
from orlib.workspace.scenario import PRESETS

_ANY_BREAK = 8 * 60
_OWN, _ROOMS, _OPTIMUM = "the hospital's", "rooms in turn", "optimum"


def _in_turn(day: Day) -> Score:
    last = [found.best.starts for found in api.in_turn(day)][-1:]
    return Score(day, last[0] if last else day.standing, frozenset(day.rooms))


def _day(past: PastDay, at: At, priorities: str) -> list[Row]:
    own = PRESETS.get(priorities, {})
    day = past.view(at, priorities=own)
    ways = {
        _ROOMS: _in_turn(day),
        "rooms in turn, any break": _in_turn(
            past.view(at, priorities=own, day={"max_break": _ANY_BREAK})
        ),
        "optimum, order kept": past.solve(day, keep_order=True),
        _OPTIMUM: past.solve(day),
    }
    return [{"priorities": priorities, "search": way, **figures(s)} for way, s in ways.items()]


def rules(runner: Runner, at: At = 12 * 60) -> Results:
    names = [_OWN, *(name for name in PRESETS if name != "paper")]
    days = runner.each(_day, [{"at": at, "priorities": name} for name in names])
    kept, basis = tally.usable(days)
    best = pl.col("total").filter(pl.col("search") == _OPTIMUM).first().over("date", "priorities")
    sound = pl.col("broken_rules") == 0
    table = (
        kept.with_columns(best=best)
        .group_by("priorities", "search", maintain_order=True)
        .agg(
            days_breaking_rules=(~sound).sum(),
            days_within_rules=sound.sum(),
            mean_total=pl.col("total").filter(sound).mean(),
            optimum_on_those=pl.col("best").filter(sound).mean(),
        )
        .with_columns(per_cent_more=(100 * (pl.col("mean_total") / pl.col("optimum_on_those") - 1)))
    )
    table = table.with_columns(pl.when(pl.col("per_cent_more").is_finite()).then("per_cent_more"))
    rooms, longer, ordered, _ = table.filter(priorities=_OWN).iter_rows(named=True)
    ways = table.filter(pl.col("search") != _OPTIMUM).group_by("search", maintain_order=True)
    series = {str(way): rows["per_cent_more"].to_list() for (way,), rows in ways}
    worst = table.filter(search=_ROOMS).sort("per_cent_more", nulls_last=False).row(-1, named=True)
    return Results(
        title="One room at a time against the optimum",
        summary=[
            "Taking the rooms in turn leaves rules broken on "
            f"{plural(rooms['days_breaking_rules'], 'day')} "
            "that the department's optimum puts right, and on the other "
            f"{rooms['days_within_rules']} "
            f"costs {rooms['per_cent_more'] or 0:.1f}% more.",
            f"With breaks of any length that is {plural(longer['days_breaking_rules'], 'day')} and "
            f"{longer['per_cent_more'] or 0:.1f}%. Keeping the order costs the optimum "
            f"{ordered['per_cent_more'] or 0:.1f}%.",
            f"The loss is largest under {worst['priorities']} priorities: "
            f"{worst['per_cent_more'] or 0:.1f}%.",
            basis,
        ],
        frames={"rules": table, "days": days},
        charts={
            "loss": Chart(
                lambda: charts.bars("Loss against the optimum", names, series, "per cent more")
            )
        },
        method=[
            f"Each day is seen {tally.seen(at)}. In turn, each room takes its best option once, "
            "in the order of their names.",
            "Totals are compared only on the days on which that search breaks no rule.",
        ],
    )
