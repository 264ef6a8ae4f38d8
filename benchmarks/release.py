"""Time and memory beside the last release. On real days: python -m benchmarks.release FILE"""

import datetime as dt
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import polars as pl

import orlib
from benchmarks.earlier import at_commit, for_a_release
from benchmarks.large_hospital import large_cases, large_hospital
from benchmarks.measuring import FRESH_SEED
from benchmarks.real_year import fitted
from benchmarks.synthetic import synthetic_cases, synthetic_hospital

_RELEASE = "7297030"
_TASKS = "solve", "advise", "place", "forecast", "what-if"
# Runs at either commit. The first day is only a warm-up.
_MEASURE = """
import json, sys, time, orlib
from benchmarks.measuring import peak_megabytes
cases, hospital = orlib.read_cases(sys.argv[1]), orlib.read_hospital(sys.argv[2])
view = lambda date, at: orlib.view(cases, hospital, date=date, at=at)
work = {
    "solve": lambda date: orlib.solve(view(date, "10:00"), time_limit=10),
    "advise": lambda date: orlib.advise(view(date, "10:00")).to_dict(),
    "place": lambda date: orlib.place(view(date, "10:00"), "E", expected_duration=90).to_dict(),
    "forecast": lambda date: orlib.forecast(view(date, "plan")).to_dict(),
    "what-if": lambda date: orlib.study(
        "what-if", cases, hospital, scenarios={"A": {"turnover_change": -5}}, dates=[date], jobs=1
    ),
    "a replay under advice": lambda date: orlib.replay(view(date, "hindsight"), "advice"),
}[sys.argv[3]]
work(cases.dates[0])
began = time.process_time()
for date in cases.dates[1:]:
    work(date)
print(json.dumps([(time.process_time() - began) / len(cases.dates[1:]), peak_megabytes()]))
"""


def _compared(cases: orlib.CaseList, hospital: orlib.Hospital, task: str, tries: int) -> str:
    """Return the least CPU time and memory of some tries, which alternate between the commits."""
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "cases.csv"), Path(folder, "hospital.toml")
        orlib.write_cases(cases, files[0])
        files[1].write_text(for_a_release(hospital))
        runs = [at_commit(commit, _MEASURE, *files, task) for commit in (_RELEASE, None) * tries]
    (then, had), (now, has) = (map(min, zip(*runs[side::2], strict=True)) for side in (0, 1))
    ratios = f"{now / then:.2f} times the time of {_RELEASE}, and {has / had:.2f} times its memory"
    return f"{task}: {now:.3f} s of CPU and {has:.0f} MB, which is {ratios}"


def beside_the_release(quick: bool) -> Iterator[str]:
    hospitals = {
        10: (synthetic_cases(10, 13, FRESH_SEED), synthetic_hospital()),
        40: (large_cases(5, FRESH_SEED), large_hospital()),
    }
    for rooms, (cases, hospital) in hospitals.items():
        for task in _TASKS[rooms > 10 :]:  # A large day's search takes all of its time limit.
            yield f"{rooms} rooms, {_compared(cases, hospital, task, 2 if quick else 4)}"


if __name__ == "__main__":
    year = orlib.read_cases(sys.argv[1], skip_bad_rows=True)
    week = year.in_minutes.filter(
        pl.col("date").is_between(dt.date(2019, 8, 4), dt.date(2019, 8, 9))
    )
    print(_compared(orlib.CaseList(week), fitted(year), "a replay under advice", 2))
