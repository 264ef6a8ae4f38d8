"""The policies study: which way of rescheduling pays, when nobody can see the future."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from orlib.errors import InputError
from orlib.model.clock import ClockTime, minutes_of
from orlib.model.day import Day, Operation
from orlib.scoring.figures import RunTable
from orlib.scoring.outcome import Outcome
from orlib.scoring.score import Score
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.search.check import check
from orlib.studies.past_day import PastDay, Row, figures
from orlib.studies.replays.answers import Policy
from orlib.studies.replays.policies import POLICIES, SET_TIMES, known_policy
from orlib.studies.replays.replay import Replay, outcome_of, policy_name, replay
from orlib.studies.result import Measured
from orlib.studies.runner import Runner
from orlib.studies.tally import against, day_figures, difference_text

AS_IT_WENT, CEILING = "as it went", "hindsight ceiling"
_MEASURES = (
    "outcome",
    "overtime",
    "total",
    "broken_rules",
    "missed_deadlines",
    "emergency_wait",
    "new_times",
    "changes",
    "cancellations",
)
_COMPARED = {
    "outcome": 2,
    "overtime": 0,
    "emergency_wait": 0,
    "missed_deadlines": 2,
    "new_times": 1,
    "changes": 1,
}
"""The measures in the table of differences, each with its number of decimals."""
_MOST_GAPS = 3
"""A difference of more than this many times the gap to the ceiling is not given as a per cent."""
LIVE_SHARE = 0.1
"""The share of the time limit that each of a policy's many searches gets."""


def _row(name: str, score: Score) -> Row:
    """Return the figures of one day under the policy or schedule with some name."""
    outcome = outcome_of(score) if isinstance(score, Replay) else Outcome(score)
    return {
        "policy": name,
        **figures(score),
        "outcome": outcome.value,
        **day_figures(outcome.table),
        "missed_deadlines": outcome.missed_deadlines,
        "new_times": outcome.count.new_times if isinstance(score, Replay) else None,
        "changes": outcome.count.changes if isinstance(score, Replay) else None,
    }


def _with_its_cancellations(day: Day) -> Day:
    """Return the day with a deadline on each cancelled case, just before it was cancelled.

    As under a policy, such a case then goes ahead only if it has begun by that time.
    """

    def in_time(op: Operation) -> Operation:
        before_cancelling = (op.case.cancelled_at or 0) - 1
        last = min(time for time in (before_cancelling, op.case.deadline) if time is not None)
        return replace(op, case=replace(op.case, deadline=last))

    ops = (in_time(op) if op.standing is None else op for op in day.operations)
    return replace(day, operations=tuple(ops))


def _day_rows(
    past: PastDay, policy: str | Policy, times: Sequence[str], keep_cancellations: bool
) -> list[Row]:
    """Return a past day's row under a policy. `CEILING` gives the real day's and its optimum's."""
    day = past.view("hindsight")
    if policy == CEILING:
        ceiling = past.solve(_with_its_cancellations(day) if keep_cancellations else day)
        real = RunTable.as_it_went(day)
        went = day_figures(real) | ({} if real.is_done.any() else {"overtime": None})
        return [_row(AS_IT_WENT, check(day)) | went, _row(CEILING, ceiling)]
    limit = past.time_limit * LIVE_SHARE
    played = replay(
        day, policy, times=times, time_limit=limit, keep_cancellations=keep_cancellations
    )
    unproven = sum(status in ("feasible", "unknown") for status in played.searches)
    return [_row(played.policy, played) | {"searches": len(played.searches), "unproven": unproven}]


def replayed_line(past: PastDay, policy: str, **how: Any) -> list[Row]:
    """Replay a past day, and return one row with the line that `replay --json` prints for it."""
    played = replay(past.view("hindsight"), policy, time_limit=past.time_limit, **how)
    return [{"line": json.dumps(played.to_dict())}]


def against_none(days: pl.DataFrame) -> pl.DataFrame:
    """Return each policy's mean of each measure, and its mean daily difference from `none`.

    Every policy has the same days in the same order. The columns `low` and `high` bound the 95%
    confidence interval of the difference.
    """
    by_policy = days.partition_by("policy", as_dict=True)
    rows = [
        (policy, measure, *against(measure, by_policy["none",], played)[1:])
        for measure in (*_MEASURES, *STAKEHOLDERS)
        for (policy,), played in by_policy.items()
    ]
    numbers = dict.fromkeys(("mean", "difference", "low", "high"), float)
    return pl.DataFrame(rows, {"policy": str, "measure": str, **numbers}, orient="row")


def policies(
    runner: Runner,
    policies: Sequence[str | Policy] = tuple(POLICIES),
    times: Sequence[ClockTime] = SET_TIMES,
    keep_cancellations: bool = True,
) -> Measured:
    """Replay every day under each policy, and compare each with the policy `none`.

    The day as it went and the best schedule with hindsight, the ceiling, are compared too.
    """
    policies = [policies] if isinstance(policies, str) or callable(policies) else policies
    chosen = list(dict.fromkeys(map(known_policy, ("none", *policies))))
    if len(set(map(policy_name, chosen))) < len(chosen):
        remedy = "Define each with def, under a different name."
        raise InputError.of("Two policies have the same name", remedy)
    for time in times:
        minutes_of(time, "times")
    shared = {"times": tuple(times), "keep_cancellations": keep_cancellations}
    days = runner.each(_day_rows, [{"policy": policy, **shared} for policy in (*chosen, CEILING)])
    comparisons = against_none(days)
    means = comparisons.pivot("measure", index="policy", values="mean")
    totals = comparisons.filter(measure="total")
    gap = -(totals.filter(policy=CEILING)["difference"].item())
    is_played = pl.col("policy") != AS_IT_WENT
    is_comparable = is_played & (gap > 0) & (totals["difference"].abs() <= _MOST_GAPS * gap)
    # Adding 0.0 turns -0.0 into 0.0.
    gap_closed = pl.when(is_comparable).then(-100 * totals["difference"] / (gap or 1) + 0.0)
    table = means.select("policy", *_MEASURES).with_columns(per_cent_of_gap=gap_closed)

    others = comparisons.filter(pl.col("policy") != "none")
    frames = {
        "policies": table,
        "differences": _differences(others),
        "by_stakeholder": means.select("policy", *STAKEHOLDERS),
        "total_against_none": others.filter(measure="total").drop("measure"),
        "against_none": others,
        "days": days,
    }
    built_in = [policy for policy in chosen if isinstance(policy, str)]
    return Measured(frames, {"chosen": built_in, "time_limit": runner.time_limit, **shared})


def _differences(comparisons: pl.DataFrame) -> pl.DataFrame:
    """Return each policy's differences from `none` as text, with their 95% intervals."""
    rows: dict[str, Row] = {}
    for row in comparisons.drop_nulls("difference").to_dicts():
        policy, measure = row["policy"], row["measure"]
        if measure in _COMPARED and policy not in (AS_IT_WENT, CEILING):
            texts = rows.setdefault(policy, {"policy": policy})
            texts[measure] = difference_text(row, _COMPARED[measure])
    return pl.DataFrame(list(rows.values()), dict.fromkeys(("policy", *_COMPARED), str))
