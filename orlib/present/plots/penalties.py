"""Charts of who gains and who pays, and of where the day lies on each stakeholder's curve."""

from __future__ import annotations

from collections.abc import Callable

from orlib.advice.after_changes import Option
from orlib.model.curve import Curve
from orlib.present.decision import cost_changes
from orlib.present.gains import gains, without_and_with
from orlib.present.plots import theme
from orlib.present.plots.gains import gains_chart
from orlib.present.plots.theme import Spec
from orlib.scoring.charges import charges
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import Cost, StartCost, SwapCost
from orlib.scoring.stakeholders import DECLARED, STAKEHOLDERS, costs

_EDGE = {"width": 1, "color": theme.BLUE}


def gains_and_costs(score: Score) -> Spec:
    """Return a bar chart of each stakeholder's change in cost from the standing schedule.

    For the standing schedule itself, it shows the costs. Each bar has a piece for each cause.
    """
    if isinstance(score, Option):  # Its cases' expected lengths would tell another story.
        return gains_chart(gains(*without_and_with(score, score.played_out), score.day.hospital))
    is_standing, weight = score.starts == score.day.standing, score.day.hospital.weight
    # A piece is a stakeholder, a weighted cost, and the lines of its tooltip.
    own = ((c.stakeholder, c.penalty * weight(c.stakeholder), [c.text]) for c in score.charges)
    pieces = list(own if is_standing else cost_changes(score))
    sides = ("costs" if is_standing else "pays", 1, theme.ORANGE), ("gains", -1, theme.BLUE)
    traces = []
    for name, sign, colour in sides:
        places = [
            (STAKEHOLDERS.index(who), cost, theme.hover(f"{who} {cost:+.2f}", *why))
            for who, cost, why in pieces
            if sign * cost > 0
        ]
        marker = {"color": colour, "line": {"color": "white", "width": 1}}
        traces.append(theme.bars(places, name=name, marker=marker))
    net = {who: sum(cost for whose, cost, _ in pieces if whose == who) for who in STAKEHOLDERS}
    labels = [f"{who} <b>{round(cost, 2) + 0.0:+.2f}</b>" for who, cost in net.items()]
    return theme.chart(
        [trace for trace in traces if trace["x"]],
        114 + 22 * len(labels),
        "What the standing schedule costs" if is_standing else "Against the standing schedule",
        barmode="relative",
        showlegend=True,
        xaxis=theme.amount_axis("weighted cost"),
        yaxis=theme.rows_axis(labels, automargin=True, showgrid=True),
    )


def curves(score: Score) -> Spec:
    """Return a grid of every penalty curve, three to a row, with the day's charges as dots."""
    day = score.day
    plots = [_panel(score, who.name, cost) for who in DECLARED for cost in who.costs(day.hospital)]
    margin = {"l": 36, "r": 8, "t": 28, "b": 26}
    return theme.panels(plots, 46, 101, columns=3, margin=margin, showlegend=False)


def _panel(score: Score, who: str, cost: Cost) -> theme.Panel:
    """Return the plot of one cost's curve. Swaps are drawn as a single point, at their number."""
    is_charged = any(name == who for name, _ in costs(score.day))
    made = charges(who, cost, score.day, score.starts, score.loads) if is_charged else ()
    causes = [(charge.amount, charge.text) for charge in made]
    penalty: Callable[[float], float]
    if isinstance(cost, StartCost):
        earlier = (-threshold for threshold in cost.earlier.thresholds) if cost.earlier else ()
        penalty, jumps = cost.penalty, (*earlier, *cost.later.thresholds)
    elif isinstance(cost, SwapCost):
        jumps = tuple(range(len(causes) + 2))
        penalty = Curve(jumps, tuple(cost.price * (count + 1) for count in jumps))
        causes = [(len(causes), "; ".join(text for _, text in causes) or "no swaps")]
    else:
        penalty, jumps = cost.curve, cost.curve.thresholds
    shown = [0, 1, *jumps, *(amount for amount, _ in causes)]
    edges = [1.15 * min(shown), *sorted(jumps), 1.15 * max(shown)]
    # A point on either side of each threshold draws the jump as a vertical line.
    x = [edge + side for edge in edges for side in (-1e-6, 1e-6)]
    line = theme.line("", x, map(penalty, x), color=theme.GREY) | theme.NO_TOOLTIP
    places = [(amount, penalty(amount), theme.hover(who, text)) for amount, text in causes]
    dots = theme.markers("", places, color=theme.SKY, size=8, line=_EDGE)
    return theme.Panel(cost.title, 69, theme.axis(rangemode="nonnegative", nticks=4), [line, dots])
