"""The tradeoffs study: who gains and who pays as each stakeholder's priority varies."""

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
"""Each priority in turn is divided by this factor, and then multiplied by it."""
_TILTS = (-2, -1, 0, 1, 2)
"""On the frontier, one priority is multiplied and the other divided by 3 to this power."""
_FROM_ZERO = 0.1
"""A priority of 0 is taken to be this much, so that multiplying it has an effect."""


def _day_rows(
    past: PastDay, at: At, varied: str, level: int, priorities: dict[str, float]
) -> list[Row]:
    """Solve a past day with some priorities changed, and return one row with its figures."""
    solution = past.solve(past.view(at, priorities=priorities))
    return [{"varied": varied, "level": level, **figures(solution)}]


def tradeoffs(
    runner: Runner, at: At = 12 * 60, between: Sequence[str] = paper.OPPONENTS
) -> Measured:
    """Vary each priority in turn, and measure how every stakeholder's penalty changes.

    The study also traces the frontier between the two stakeholders in `between`.
    """
    if len(between) != 2 or len(set(between) & set(STAKEHOLDERS)) != 2:
        raise InputError.of(
            "A frontier needs two stakeholders",
            f"Choose from {listed(STAKEHOLDERS, len(STAKEHOLDERS))}.",
        )

    def variant(varied: str, level: int, **factors: float) -> Row:
        """Return the arguments of a job in which some priorities are multiplied by factors."""
        priorities = {
            who: min((runner.hospital.weight(who) or _FROM_ZERO) * factor, LARGEST)
            for who, factor in factors.items()
        }
        return {"at": at, "varied": varied, "level": level, "priorities": priorities}

    first, second = between
    variants = [variant(who, n, **{who: FACTOR**n}) for who in STAKEHOLDERS for n in (-1, 1)]
    variants += [variant("frontier", n, **{first: 3.0**n, second: 3.0**-n}) for n in _TILTS]
    days = runner.each(_day_rows, variants)
    kept, coverage = tally.usable(days)
    means = kept.group_by("varied", "level", maintain_order=True).agg(pl.col(STAKEHOLDERS).mean())

    def changes(who: str) -> list[float]:
        """Return each penalty's change as one priority rises, in per cent of its larger value."""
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
    facts = {"at": at, "sizes": sizes, "coverage": coverage}
    return Measured({"tradeoffs": table, "frontier": frontier, "days": days}, facts)
