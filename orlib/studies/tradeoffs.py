"""Who gains and who pays as each priority varies, and the frontier between two stakeholders."""

from __future__ import annotations

from collections.abc import Sequence

import polars as pl

from orlib.errors import InputError, listed
from orlib.model.day import At
from orlib.model.settings import LARGEST
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.studies import paper, tally
from orlib.studies.past_day import PastDay, Row, figures
from orlib.studies.runner import Runner
from orlib.studies.tally import Measured

FACTOR = 5
_TILTS = (-2, -1, 0, 1, 2)
"""On the frontier, one priority is multiplied and the other divided by 3 to this power."""
_FROM_ZERO = 0.1
"""What a priority of 0 is varied from."""


def _day(past: PastDay, at: At, varied: str, level: int, priorities: dict[str, float]) -> list[Row]:
    found = past.solve(past.view(at, priorities=priorities))
    return [{"varied": varied, "level": level, **figures(found)}]


def tradeoffs(
    runner: Runner, at: At = 12 * 60, between: Sequence[str] = paper.OPPONENTS
) -> Measured:
    if len(between) != 2 or len(set(between) & set(STAKEHOLDERS)) != 2:
        raise InputError.of(
            "A frontier needs two stakeholders",
            f"Choose from {listed(STAKEHOLDERS, len(STAKEHOLDERS))}.",
        )

    def variant(varied: str, level: int, **factors: float) -> Row:
        own = {
            who: min((runner.hospital.weight(who) or _FROM_ZERO) * f, LARGEST)
            for who, f in factors.items()
        }
        return {"at": at, "varied": varied, "level": level, "priorities": own}

    one, other = between
    variants = [variant(who, n, **{who: FACTOR**n}) for who in STAKEHOLDERS for n in (-1, 1)]
    variants += [variant("frontier", n, **{one: 3.0**n, other: 3.0**-n}) for n in _TILTS]
    days = runner.each(_day, variants)
    kept, basis = tally.usable(days)
    means = kept.group_by("varied", "level", maintain_order=True).agg(pl.col(STAKEHOLDERS).mean())

    def changes(who: str) -> list[float]:
        low, high = means.filter(varied=who).select(STAKEHOLDERS).rows()
        return [tally.per_cent(b - a, max(a, b)) for a, b in zip(low, high, strict=True)]

    matrix = {who: changes(who) for who in STAKEHOLDERS}
    sizes = {
        who: runner.hospital.weight(who) * means[who].to_numpy().mean() for who in STAKEHOLDERS
    }
    table = pl.DataFrame(
        [(who, *row) for who, row in matrix.items()], ["raised", *STAKEHOLDERS], orient="row"
    )
    used = {
        f"{who}_priority": [v["priorities"][who] for v in variants[-len(_TILTS) :]]
        for who in between
    }
    frontier = pl.DataFrame(used).hstack(means.filter(varied="frontier").select(between))
    facts = {"at": at, "sizes": sizes, "coverage": basis}
    return Measured({"tradeoffs": table, "frontier": frontier, "days": days}, facts)
