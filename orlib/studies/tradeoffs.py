"""Who gains and who pays as each priority varies, and the frontier between two stakeholders."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import permutations

import polars as pl

from orlib.display.blocks import Chart
from orlib.errors import InputError, listed
from orlib.model.day import At
from orlib.model.settings import LARGEST
from orlib.plots import charts, theme
from orlib.results.study import Results
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.studies import tally
from orlib.studies.past_day import PastDay, Row, figures
from orlib.studies.runner import Runner

_FACTOR = 5
_TILTS = (-2, -1, 0, 1, 2)
"""On the frontier, one priority is multiplied and the other divided by 3 to this power."""
_CAMPS = ({"patient", "ward", "assistants"}, {"recovery", "radiology", "pathology", "logistics"})
_NOTICEABLE = 2
"""Per cent."""
_FROM_ZERO = 0.1
"""What a priority of 0 is varied from."""


def _day(past: PastDay, at: At, varied: str, level: int, priorities: dict[str, float]) -> list[Row]:
    found = past.solve(past.view(at, priorities=priorities))
    return [{"varied": varied, "level": level, **figures(found)}]


def tradeoffs(
    runner: Runner, at: At = 12 * 60, between: Sequence[str] = ("patient", "recovery")
) -> Results:
    if len(between) != 2 or len(set(between) & set(STAKEHOLDERS)) != 2:
        raise InputError.of(
            "A frontier needs two stakeholders", f"Choose from {listed(STAKEHOLDERS, 8)}."
        )

    def variant(varied: str, level: int, **factors: float) -> Row:
        own = {
            who: min((runner.hospital.weight(who) or _FROM_ZERO) * f, LARGEST)
            for who, f in factors.items()
        }
        return {"at": at, "varied": varied, "level": level, "priorities": own}

    one, other = between
    variants = [variant(who, n, **{who: _FACTOR**n}) for who in STAKEHOLDERS for n in (-1, 1)]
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
    line = {"frontier": (frontier[one].to_list(), frontier[other].to_list())}
    x, y = [theme.axis(f"{who}: mean penalty") for who in between]
    first, last = frontier.row(0, named=True), frontier.row(-1, named=True)
    return Results(
        title="Who gains and who pays",
        summary=[
            *_camps(matrix, sizes),
            f"Along the frontier, {one} goes from {first[one]:.2f} to {last[one]:.2f} "
            f"while {other} goes from {first[other]:.2f} to {last[other]:.2f}.",
            basis,
        ],
        frames={"tradeoffs": table, "frontier": frontier, "days": days},
        units={"raised": "(change in %)"},
        charts={
            "matrix": Chart(
                lambda: charts.matrix(
                    "Change in each penalty",
                    STAKEHOLDERS,
                    STAKEHOLDERS,
                    list(matrix.values()),
                    "whose penalty",
                    "priority raised",
                )
            ),
            "frontier": Chart(lambda: charts.lines(f"Between {one} and {other}", line, x, y)),
        },
        method=[
            f"Each day is solved {tally.seen(at)}, with one priority divided by {_FACTOR} and "
            f"then multiplied by {_FACTOR}. "
            "A cell is the change in a mean penalty from the first to the second, in per cent "
            "of the larger.",
            "The paper's camps are patient, ward and assistants against recovery, radiology, "
            f"pathology and logistics. {tally.BESIDE_THE_PAPER}",
        ],
    )


def _camps(matrix: dict[str, list[float]], sizes: dict[str, float]) -> Iterator[str]:
    """`sizes` are the usual costs: a large share of a cost that is seldom paid is no conflict."""
    effects = {(a, b): matrix[a][STAKEHOLDERS.index(b)] for a, b in permutations(STAKEHOLDERS, 2)}
    effects = {pair: change for pair, change in effects.items() if abs(change) >= _NOTICEABLE}
    if not effects:
        yield "No priority makes a noticeable difference to another stakeholder."
        return
    raised, payer = max(effects, key=lambda pair: effects[pair] * sizes[pair[1]])
    if effects[raised, payer] > 0:
        yield (
            f"The sharpest conflict: when {raised} counts for more, {payer} pays "
            f"({effects[raised, payer]:+.0f}%)."
        )
    judged = {
        pair: change for pair, change in effects.items() if set(pair) <= _CAMPS[0] | _CAMPS[1]
    }
    agree = sum(
        (change < 0) == any(set(pair) <= camp for camp in _CAMPS) for pair, change in judged.items()
    )
    yield (
        f"Of {len(judged)} noticeable effects on others, {agree} fit the paper's two camps, where "
        f"allies gain and the other side pays, and {len(judged) - agree} go against them."
    )
