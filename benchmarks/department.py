"""The department's optimum, beside the first release's on the same days."""

import json
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import geometric_mean, mean
from typing import Any

import orlib
from benchmarks.earlier import RELEASE, at_commit
from benchmarks.measuring import FRESH_SEED, days, known, warm_up

# Runs at either commit. Both have the same sample and the same generator.
_MODEL_LIMIT = 40
_SOLVE = """
import json, sys, orlib
from benchmarks.synthetic import synthetic_cases, synthetic_hospital

asked = json.loads(sys.argv[1])
cases, hospital = orlib.sample()
orlib.solve(orlib.view(cases, hospital, date=cases.dates[0], at="14:00"))
if asked["seed"] is not None:
    cases = synthetic_cases(asked["rooms"], 10 * asked["count"], asked["seed"])
    hospital = synthetic_hospital(max(asked["rooms"], 10))
hospital = hospital.replace(day={"step": asked["step"]})
days = (orlib.view(cases, hospital, date=d, at=asked["at"], known_ends=True) for d in cases.dates)
days = (day for day in days if len(day.cases) in (asked["sizes"] or [len(day.cases)]))
rows = []
for day, _ in zip(days, range(asked["count"])):
    seen = []
    found = orlib.solve(day, time_limit=asked["limit"], progress=seen.append)
    rows.append({
        "standing": orlib.check(day).total, "status": found.status, "total": found.total,
        "bound": found.bound, "seconds": found.seconds,
        "bests": [(report.elapsed, report.best) for report in seen if report.best is not None],
    })
print(json.dumps(rows))
"""
Rows = Sequence[dict[str, Any]]


def _at_both(at: str, count: int, **more: object) -> tuple[Rows, Rows]:
    """Today's results, and the release's."""
    usual = {"seed": FRESH_SEED, "rooms": 10, "step": 15, "limit": 10, "sizes": None}
    asked = json.dumps(usual | {"at": at, "count": count} | more)
    now, before = (at_commit(commit, _SOLVE, asked) for commit in (None, RELEASE))
    for new, old in zip(now, before, strict=True):
        assert math.isclose(new["standing"], old["standing"], abs_tol=1e-6), "the days differ"
        for one, other in ((new, old), (old, new)):
            if other["status"] in ("optimal", "feasible"):
                assert (one["bound"] or 0) <= other["total"] + 1e-3, (new, old)
    return now, before


def _proven(rows: Rows) -> str:
    count = sum(row["status"] in ("optimal", "infeasible") for row in rows)
    times = [row["seconds"] for row in rows]
    return (
        f"{count} of {len(rows)} proven, in {geometric_mean(times):.2f} s and "
        f"{max(times):.1f} s at most"
    )


def _compared(name: str, at: str, count: int, **more: object) -> str:
    now, before = _at_both(at, count, **more)
    return f"{name}: {_proven(now)}; {RELEASE}: {_proven(before)}"


def _gap(rows: Rows) -> float:
    return mean(1 - (row["bound"] or 0) / row["total"] for row in rows if row["total"])


def _time_to_match(now: Rows, before: Rows) -> str:
    """Progress is told ten times a second, so these times are up to 0.1 s too long."""
    shares = [
        next((at for at, best in new["bests"] if best <= old["total"] + 1e-3), math.inf)
        / old["seconds"]
        for new, old in zip(now, before, strict=True)
        if old["status"] == "feasible"
    ]
    told = " ".join(f"{share:.3f}" for share in sorted(shares))
    return f"as good as {RELEASE}'s last schedule after these shares of its time: {told}"


def known_optima(quick: bool) -> Iterator[str]:
    warm_up()
    optima = {(row["date"], row["at"]): row["optimum"] for row in known("optima.csv")}
    for at in ("10:00", "12:00", "14:00"):
        found = [orlib.solve(day) for day in days(at, quick)]
        equal = sum(
            s.status == "optimal" and abs(s.total - float(total)) < 1e-3
            if (total := optima[str(s.day.date), at])[:1].isdigit()
            else s.status == "infeasible"
            for s in found
        )
        taken = geometric_mean(s.seconds for s in found)
        yield f"sample at {at}: {equal} of {len(found)} equal to the known, in {taken:.2f} s"


def model_optima(quick: bool) -> Iterator[str]:
    """`orlib.Model` on SCIP and on HiGHS, against every known optimum."""
    import cvxpy

    from tests.test_known_answers import ANSWERS, viewed

    views = [(viewed(*one.values), one.values[1]["optimum"]) for one in ANSWERS]
    for row in known("optima.csv"):
        total = float(row["optimum"]) if row["optimum"][:1].isdigit() else None
        views.append((viewed("sample", row), total))

    def on_highs(model: orlib.Model) -> orlib.Solution:
        model.problem.solve(cvxpy.HIGHS, time_limit=_MODEL_LIMIT, mip_rel_gap=1e-6)
        return model.solution()

    for name, solve in {"SCIP": lambda model: model.solve(_MODEL_LIMIT), "HiGHS": on_highs}.items():
        counts = Counter[str]()
        for day, total in views[:: 9 if quick else 1]:
            found = solve(orlib.Model(day))
            is_right = found.is_fallback if total is None else abs(found.total - total) < 1e-3
            counts[f"{found.status} and {'right' if is_right else 'not the optimum'}"] += 1
        yield f"{name}, in {_MODEL_LIMIT} s each: {dict(counts)}"


def proofs(quick: bool) -> Iterator[str]:
    count = 3 if quick else 27
    yield _compared("10:00", "10:00", count)
    yield _compared("10:00 at step 5", "10:00", count, step=5)
    yield _compared("the sample's plans", "plan", count, seed=None)
    yield _compared("plans", "plan", count)
    yield _compared(
        "7 or 8 cases in hindsight", "hindsight", count, rooms=2, sizes=[7, 8], limit=30
    )


def hindsight(quick: bool) -> Iterator[str]:
    now, before = _at_both("hindsight", 2 if quick else 12)
    totals = geometric_mean(a["total"] / b["total"] for a, b in zip(now, before, strict=True))
    yield f"{_gap(now):.0%} from the bound; {RELEASE}: {_gap(before):.0%}"
    yield f"totals {totals:.3f} times {RELEASE}'s"
    yield _time_to_match(now, before)


def hundred_rooms(quick: bool) -> Iterator[str]:
    now, before = _at_both("10:00", 1 if quick else 5, rooms=100)
    yield f"{_gap(now):.0%} from the bound; {RELEASE}: {_gap(before):.0%}"
    yield _time_to_match(now, before)


def forty_rooms(quick: bool) -> Iterator[str]:
    """On the large sample, which the release cannot read."""
    warm_up()
    cases, hospital = orlib.sample("large")
    weekdays = [date for date in cases.dates if date.weekday() < 5][: 2 if quick else 10]
    found = [
        orlib.solve(orlib.view(cases, hospital, date=date, at="10:00"), time_limit=10)
        for date in weekdays
    ]
    gaps = sorted(1 - s.bound / s.total for s in found if s.bound is not None and s.total)
    yield f"{len(gaps)} weekdays at 10:00, from the bound: " + " ".join(f"{g:.1%}" for g in gaps)
