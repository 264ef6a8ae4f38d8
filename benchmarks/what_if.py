"""How a what-if's time and memory grow. For a real quarter: python -m benchmarks.what_if FILE"""

import json
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import orlib
from benchmarks.earlier import at_commit
from benchmarks.large_hospital import large_cases, large_hospital
from benchmarks.measuring import FRESH_SEED, apart, peak_megabytes, seconds
from orlib.model.caselist import dates_named, only_on

_RELEASE = "80af418"
_QUARTER = """
import json, sys, time, orlib
cases, scenarios = orlib.read_cases(sys.argv[1]), json.loads(sys.argv[3])
hospital = orlib.init(sys.argv[1], sys.argv[2], overwrite=True)
view = lambda date: orlib.view(cases, hospital, date=date, at="hindsight")
orlib.replay(view(cases.dates[0]), "habit")
began = time.perf_counter()
if hasattr(orlib, "forecast"):
    orlib.study("what-if", cases, hospital, scenarios=scenarios, jobs=1)
else:
    for date in cases.dates:
        orlib.replay(view(date), "habit").outcome
print(json.dumps(time.perf_counter() - began))
"""


def _scenarios(room: str) -> dict[str, dict[str, object]]:
    return {
        "turnover": {"turnover_change": -5},
        "on time": {"first_cases_on_time": True},
        "beds": {"recovery": {"beds": 20}},
        "a room for emergencies": {"emergency_room": room},
        "more emergencies": {"emergencies_factor": 1.2},
    }


def _one_run(days: int, scenarios: int) -> tuple[float, float]:
    cases, hospital = large_cases(days, FRESH_SEED), large_hospital()
    asked = {f"{n}": {"turnover_change": n + 1} for n in range(scenarios)}
    orlib.study("what-if", cases, hospital, scenarios=asked, jobs=1, dates=cases.dates[:2])
    took = seconds(lambda: orlib.study("what-if", cases, hospital, scenarios=asked, jobs=1))
    return took, peak_megabytes()


def growth(quick: bool) -> Iterator[str]:
    days = 7 if quick else 14
    took, memory = apart(_one_run, days, 2)
    for name, size in (("days", (4 * days, 2)), ("replays of a day", (days, 11))):
        longer, more = apart(_one_run, *size)
        ratios = f"{longer / took:.1f} times the time, and {more / memory:.2f} times the memory"
        yield f"4 times the {name}: {ratios}"


def real_quarter(path: str) -> str:
    """Each release fits its settings to April to June, and plays those days on one core."""
    year = orlib.read_cases(path, skip_bad_rows=True)
    quarter = only_on(year, dates_named(year, "2019-04-01..2019-06-30"))
    with tempfile.TemporaryDirectory() as folder:
        files = Path(folder, "cases.csv"), Path(folder, "hospital.toml")
        orlib.write_cases(quarter, files[0])
        asked = json.dumps(_scenarios("MOR 04"))
        then, now = (at_commit(commit, _QUARTER, *files, asked) for commit in (_RELEASE, None))
    return f"five scenarios take {now:.1f} s, or {now / then:.2f} times one replay at {_RELEASE}"


if __name__ == "__main__":
    print(real_quarter(sys.argv[1]))
