"""What following advice gains on simulated days, and how long it takes."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import polars as pl
import tomlkit
from loky import ProcessPoolExecutor

import orlib
from benchmarks.earlier import at_commit
from benchmarks.large_hospital import large_cases, large_hospital
from benchmarks.measuring import FRESH_SEED
from benchmarks.synthetic import days_to_replay, synthetic_cases, synthetic_hospital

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
_WITH_ADVICE, _NEWER_TABLES = (
    "80af418",
    ("staffing", "emergencies", "outcome", "arrivals", "ranges"),
)
_CALLS = """
import json, sys, time, orlib
cases, hospital = orlib.read_cases(sys.argv[1]), orlib.read_hospital(sys.argv[2])
days = [orlib.view(cases, hospital, date=date, at="10:00") for date in cases.dates]
calls = {"advise": orlib.advise, "place": lambda day: orlib.place(day, "E", expected_duration=90)}
def seconds(call, day):
    began = time.perf_counter()
    call(day).to_dict()
    return time.perf_counter() - began
orlib.advise(days[0])
took = lambda call: [min(seconds(call, day) for _ in range(2)) for day in days]
print(json.dumps({name: took(call) for name, call in calls.items()}))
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


def speed(quick: bool) -> Iterator[str]:
    """One call at 10:00 with its JSON, on settings that the earlier release reads too."""
    for rooms in (10, 40):
        with tempfile.TemporaryDirectory() as folder:
            files = Path(folder, "cases.csv"), Path(folder, "hospital.toml")
            orlib.write_cases(synthetic_cases(rooms, 2 if quick else 8, FRESH_SEED), files[0])
            settings = synthetic_hospital(rooms).to_dict()
            older = {key: table for key, table in settings.items() if key not in _NEWER_TABLES}
            files[1].write_text(tomlkit.dumps(older))
            then, now = (
                {name: geometric_mean(took) for name, took in at_commit(c, _CALLS, *files).items()}
                for c in (_WITH_ADVICE, None)
            )
        for name, took in now.items():
            ratio = took / then[name]
            yield f"{rooms} rooms, {name}: {took:.3f} s, {ratio:.2f} times {_WITH_ADVICE}"
        yield f"{rooms} rooms: place takes {now['place'] / now['advise']:.2f} times advise"


def large(quick: bool) -> Iterator[str]:
    """The gain on fresh weekdays of the 40-room hospital."""
    cases = large_cases(2 if quick else 12, FRESH_SEED)
    dates = [date for date in cases.dates if date.weekday() < 5]
    days = [orlib.view(cases, large_hospital(), date=date, at="hindsight") for date in dates]
    yield from _compared("40 rooms", days)
