"""What following advice gains on simulated days."""

from collections.abc import Iterator

import polars as pl
from loky import ProcessPoolExecutor

import orlib
from benchmarks.large_hospital import large_cases, large_hospital
from benchmarks.measuring import FRESH_SEED
from benchmarks.synthetic import days_to_replay, synthetic_hospital

_POLICIES = ("none", "habit", "advice")
FIGURES = (
    "outcome",
    "overtime",
    "mean_emergency_wait",
    "missed_deadlines",
    "changes",
    "moves",
    "cancellations",
)


def _fitted(rooms: int = 10) -> orlib.Hospital:
    history = days_to_replay(rooms, 27, FRESH_SEED + 1)
    return orlib.study("durations", history, synthetic_hospital(rooms)).calibrated


def _day(day: orlib.Day) -> list[dict[str, object]]:
    lines = (orlib.replay(day, policy).to_dict() for policy in _POLICIES)
    return [{key: line[key] for key in ("date", "policy", *FIGURES)} for line in lines]


def gains(quick: bool) -> Iterator[str]:
    listed, fitted = days_to_replay(days=6 if quick else 80, seed=FRESH_SEED), _fitted()
    on_call = pl.when(~pl.col("emergency")).then("surgeon")
    for name, cases, hospital in (
        ("as listed", listed, fitted),
        ("on call", orlib.CaseList(listed.in_minutes.with_columns(on_call)), fitted),
        ("default [durations]", listed, synthetic_hospital()),
    ):
        days = [orlib.view(cases, hospital, date=date, at="hindsight") for date in cases.dates]
        yield from _compared(name, days)


def _compared(name: str, days: list[orlib.Day]) -> Iterator[str]:
    with ProcessPoolExecutor() as workers:
        rows = pl.DataFrame([row for of_day in workers.map(_day, days) for row in of_day])
    none = rows.filter(policy="none")["outcome"]
    for policy in _POLICIES:
        played = rows.filter(policy=policy)
        gain = (none - played["outcome"]) / none.mean()
        means = ", ".join(f"{key} {played[key].mean():.2f}" for key in FIGURES)
        yield (
            f"{name}, {policy}: gain {gain.mean():.1%} ± "
            f"{1.96 * gain.std() / len(gain) ** 0.5:.1%}, "
            f"better on {(gain > 0).sum()} of {len(gain)} days; {means}"
        )


def large(quick: bool) -> Iterator[str]:
    """The gain on fresh weekdays of the 40-room hospital."""
    cases = large_cases(2 if quick else 12, FRESH_SEED)
    dates = [date for date in cases.dates if date.weekday() < 5]
    days = [orlib.view(cases, large_hospital(), date=date, at="hindsight") for date in dates]
    yield from _compared("40 rooms", days)
