"""What following advice gains on simulated days, and how long it takes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import polars as pl
from loky import ProcessPoolExecutor

import orlib
from benchmarks.earlier import RELEASE, at_commit
from benchmarks.large_hospital import large_cases, large_hospital
from benchmarks.measuring import FRESH_SEED, seconds, warm_up
from benchmarks.synthetic import days_to_replay, synthetic_cases, synthetic_hospital

_POLICIES = ("none", "habit", "advice")
FIGURES = (
    "outcome",
    "overtime",
    "mean_emergency_wait",
    "missed_deadlines",
    "new_times",
    "cancellations",
)
_REPLAYS = """
import sys, time, orlib
cases, hospital = orlib.read_cases(sys.argv[1]), orlib.read_hospital(sys.argv[2])
days = [orlib.view(cases, hospital, date=date, at="hindsight") for date in cases.dates]
orlib.risk(orlib.view(cases, hospital, date=cases.dates[0], at="10:00"))
began = time.perf_counter()
for day in days:
    orlib.replay(day, sys.argv[3])
print((time.perf_counter() - began) / len(days))
"""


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
        ("on call", orlib.CaseList(listed.frame.with_columns(on_call)), fitted),
        ("default [durations]", listed, synthetic_hospital()),
    ):
        days = [orlib.view(cases, hospital, date=date, at="hindsight") for date in cases.dates]
        yield from _compared(name, days)


def _compared(name: str, days: list[orlib.Day]) -> Iterator[str]:
    with ProcessPoolExecutor() as workers:
        rows = pl.DataFrame([row for own in workers.map(_day, days) for row in own])
    none = rows.filter(policy="none")["outcome"]
    for policy in _POLICIES:
        own = rows.filter(policy=policy)
        gain = (none - own["outcome"]) / none.mean()
        means = ", ".join(f"{key} {own[key].mean():.2f}" for key in FIGURES)
        yield (
            f"{name}, {policy}: gain {gain.mean():.1%} ± "
            f"{1.96 * gain.std() / len(gain) ** 0.5:.1%}, "
            f"better on {(gain > 0).sum()} of {len(gain)} days; {means}"
        )


def speed(quick: bool) -> Iterator[str]:
    count = 2 if quick else 6
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "cases.csv"), Path(folder, "hospital.toml")
        orlib.write_cases(days_to_replay(days=count, seed=FRESH_SEED), files[0])
        # That release has no [outcome].
        files[1].write_text(
            at_commit(
                RELEASE,
                "import json, pathlib; "
                "print(json.dumps(pathlib.Path('orlib/data/hospital.toml').read_text()))",
            )
        )
        then, now = (
            at_commit(RELEASE, _REPLAYS, *files, "look-ahead"),
            at_commit(None, _REPLAYS, *files, "advice"),
        )
    yield f"a day under advice: {now:.1f} s, {now / then:.2f} times {RELEASE}'s look-ahead"

    warm_up()
    small, large = (_mornings(rooms, 3 * count) for rooms in (10, 40))
    orlib.advise(small[0])
    call, large_call = (
        geometric_mean(seconds(lambda day=day: orlib.advise(day), best_of=2) for day in days)
        for days in (small, large)
    )
    proof = geometric_mean(
        seconds(lambda day=day: orlib.solve(day, time_limit=10)) for day in small
    )
    yield f"a call at 10:00, 10 rooms: {call:.3f} s, {call / proof:.2f} times solve's proof"
    yield f"at 40 rooms: {large_call:.3f} s, {large_call / call:.1f} times that at 10"


def large(quick: bool) -> Iterator[str]:
    """The gain on fresh weekdays of the 40-room hospital."""
    cases = large_cases(2 if quick else 12, FRESH_SEED)
    dates = [date for date in cases.dates if date.weekday() < 5]
    days = [orlib.view(cases, large_hospital(), date=date, at="hindsight") for date in dates]
    yield from _compared("40 rooms", days)


def _mornings(rooms: int, count: int) -> list[orlib.Day]:
    cases, hospital = synthetic_cases(rooms, count, FRESH_SEED), synthetic_hospital(rooms)
    return [orlib.view(cases, hospital, date=date, at="10:00") for date in cases.dates]
