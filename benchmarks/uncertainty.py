"""Simulated afternoons against replays, and the fit of lengths on real operations.

For the fit: python -m benchmarks.uncertainty FILE, with VitalDB's clinical table as CSV.
"""

import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import polars as pl

import orlib
from benchmarks.measuring import days, large_day, seconds
from orlib.model.durations import LengthForecast
from orlib.model.view import view_with
from orlib.simulation.draws import draw
from orlib.simulation.ranges import shares_held
from orlib.simulation.whole_days import likely_days
from orlib.studies.durations import errors
from orlib.studies.fitting.durations import fit_durations

_RUNS = 1000


def risk(quick: bool) -> Iterator[str]:
    day = days("plan", quick=True)[0]
    together = seconds(lambda: orlib.risk(orlib.check(day), runs=_RUNS).to_dict(), best_of=3)
    drawn = draw(day, 100 if quick else _RUNS, seed=0).cases["length"].tolist()

    def replay(lengths: list[int]) -> float:
        took = zip(day.operations, lengths, strict=True)
        cases = [replace(op.case, actual_start=480, actual_end=480 + n) for op, n in took]
        return orlib.replay(view_with(day, cases)).total

    one_by_one = seconds(lambda: list(map(replay, drawn))) * _RUNS / len(drawn)
    yield (
        f"{_RUNS:,} runs of a sample day: {together:.3f} s, {one_by_one / together:.0f} times as "
        "fast as replaying each"
    )
    small, large = large_day(10), large_day(100)
    times = [seconds(lambda d=d: orlib.risk(orlib.check(d)).to_dict(), 3) for d in (small, large)]
    yield (
        f"{len(large.operations) / len(small.operations):.1f} times the cases: "
        f"{times[1] / times[0]:.1f} times the time"
    )


def ranges(quick: bool) -> Iterator[str]:
    """Fitted by `init` on the sample's first 14 days, and tried on the others."""
    cases, hospital = orlib.sample()
    with tempfile.TemporaryDirectory() as folder:
        history = Path(folder, "history.csv")
        orlib.write_cases(
            orlib.CaseList(cases.in_minutes.filter(pl.col("date") <= cases.dates[13])), history
        )
        fitted = orlib.init(history, Path(folder, "fitted.toml"), hospital)
    uncorrected = fitted.model_copy(update={"ranges": hospital.ranges})
    for name, settings in (("with", fitted), ("without", uncorrected)):
        views = (
            orlib.view(cases, settings, date=date, at=at)
            for date in cases.dates[14:]
            for at in ("08:00", "10:00", "12:00", "14:00")
        )
        held = (
            f"{group} {share:.0%}" for group, share in shares_held(map(likely_days, views)).items()
        )
        yield f"{name} [ranges], the 80% ranges hold for: {', '.join(held)}"


def real_lengths(path: str) -> str:
    """Fitted on every other operation and tried on the rest, with no booked lengths."""
    took = ((pl.col("caseend") - pl.col("casestart")) / 60).round().cast(int)
    cases = (
        pl.read_csv(path).sort("caseid").select(procedure="opname", specialty="optype", took=took)
    )
    past, later = cases[0::2], cases[1::2].rows()
    fit = fit_durations(past, booked=False)
    medians = dict(past.group_by("procedure").agg(pl.col("took").median()).rows())
    fitted = [
        (LengthForecast(*(fit.setting(key, *labels) for key in ("minutes", "spread"))), n)
        for *labels, n in later
    ]
    plain = [
        (LengthForecast(medians.get(name, past["took"].median()), 0), n) for name, _, n in later
    ]
    (off, inside), (median_off, _) = errors(fitted), errors(plain)
    return (
        f"{len(later):,} operations: {off:.1f} minutes off, against {median_off:.1f} for each "
        f"procedure's median; the 80% range holds {inside:.1f}%"
    )


if __name__ == "__main__":
    print(real_lengths(sys.argv[1]))
