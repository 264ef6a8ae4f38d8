"""The department's optimum on days of ten rooms."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import geometric_mean, mean

import orlib
from benchmarks.measuring import days, known, warm_up

_TIMES = ("10:00", "12:00", "14:00")


def _told(found: Sequence[orlib.Solution]) -> str:
    statuses, times = Counter(s.status for s in found), [s.seconds for s in found]
    counts = ", ".join(f"{count} {status}" for status, count in statuses.most_common())
    return f"{counts}; {geometric_mean(times):.2f} s geometric mean, {max(times):.2f} s at most"


def _optima() -> dict[tuple[str, str], float | None]:
    rows = known("optima.csv")
    return {
        (r["date"], r["at"]): float(r["optimum"]) if r["optimum"][:1].isdigit() else None
        for r in rows
    }


def proofs(quick: bool) -> Iterator[str]:
    warm_up()
    optima = _optima()
    for at in _TIMES:
        found = [orlib.solve(day) for day in days(at, quick)]
        wanted = [optima[str(s.day.date), at] for s in found]
        equal = sum(
            s.status == "infeasible"
            if total is None
            else s.status == "optimal" and abs(s.total - total) < 1e-3
            for s, total in zip(found, wanted, strict=True)
        )
        yield (
            f"sample at {at}: {equal} of {len(found)} proven and equal to the known; {_told(found)}"
        )
    yield (
        "fresh days at 10:00: "
        f"{_told([orlib.solve(day) for day in days('10:00', quick, fresh=True)])}"
    )


def fine_step(quick: bool) -> Iterator[str]:
    warm_up()
    for name, fresh in (("sample", False), ("fresh days", True))[: 1 if quick else 2]:
        yield (
            f"{name} at 10:00, step 5: "
            f"{_told([orlib.solve(d) for d in days('10:00', quick, 5, fresh)])}"
        )


def hindsight(quick: bool) -> Iterator[str]:
    warm_up()
    best = {row["date"]: float(row["best_known"]) for row in known("hindsight.csv")}
    chosen = days("hindsight", quick=False)[: 2 if quick else None]
    found = [orlib.solve(day, time_limit=10) for day in chosen]
    yield f"10 s: {_told(found)}; {sum(s.bound is not None for s in found)} with a bound"
    compared = [(s, best[str(s.day.date)]) for s in found if str(s.day.date) in best]
    reached = sum(not s.is_fallback and s.total <= total + 1e-3 for s, total in compared)
    ratios = ", ".join(f"{s.total / total:.3f}" for s, total in compared)
    yield (
        f"{reached} of {len(compared)} at or below the best known; total over best known: {ratios}"
    )


def one_second(quick: bool) -> Iterator[str]:
    warm_up()
    optima = _optima()
    for at in (*_TIMES, "plan", "hindsight"):
        found = [orlib.solve(day, time_limit=1) for day in days(at, quick)]
        gaps = [s.total / total - 1 for s in found if (total := optima.get((str(s.day.date), at)))]
        yield f"{at}: {_told(found)}" + (
            f"; {abs(mean(gaps)):.2%} above the optimum" if gaps else ""
        )
