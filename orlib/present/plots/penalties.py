"""Charts of who gains and who pays, and of where the day lies on each stakeholder's curve."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from orlib.advice.after_changes import Option
from orlib.model.curve import Curve
from orlib.present.decision import cost_changes
from orlib.present.gains import chart_of_gains
from orlib.present.plots import theme
from orlib.present.plots.theme import Spec
from orlib.scoring.charges import Charge, charges
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import Cost, StartCost, SwapCost
from orlib.scoring.stakeholders import DECLARED, STAKEHOLDERS, costs


def gains_and_costs(score: Score) -> Spec:
    """Return a bar chart of each stakeholder's change in cost from the standing schedule.

    For the standing schedule itself, it shows the costs. Each bar has a piece for each cause.
    """
    if isinstance(score, Option):  # Its cases' expected lengths would tell another story.
        return chart_of_gains(score, score.played_out)
    weight = score.day.hospital.weight
    # A piece is a stakeholder, a weighted cost, and the lines of its tooltip.
    if score.starts == score.day.standing:
        title, names = "What the standing schedule costs", ("costs", "")
        pieces = [
            (c.stakeholder, c.penalty * weight(c.stakeholder), [c.text]) for c in score.charges
        ]
    else:
        title, names = "Against the standing schedule", ("pays", "gains")
        pieces = cost_changes(score)
    traces, reach = [], 0.1
    for name, sign, colour in zip(names, (1, -1), (theme.ORANGE, theme.BLUE), strict=True):
        side = [piece for piece in pieces if sign * piece[1] > 0]
        reach = max(reach, *(sign * cost for cost in _by_stakeholder(side).values()))
        traces.append(
            {
                "type": "bar",
                "name": name,
                "orientation": "h",
                "y": [STAKEHOLDERS.index(who) for who, _, _ in side],
                "x": [cost for _, cost, _ in side],
                "marker": {"color": colour, "line": {"color": "white", "width": 1}},
                "hovertext": [theme.hover(f"{who} {cost:+.2f}", *why) for who, cost, why in side],
                "hoverinfo": "text",
            }
        )
    net = _by_stakeholder(pieces)
    labels = [f"{who} <b>{round(cost, 2) + 0.0:+.2f}</b>" for who, cost in net.items()]
    reach *= 1.05
    return theme.chart(
        [trace for trace in traces if trace["x"]],
        height=114 + 22 * len(labels),
        title=title,
        barmode="relative",
        showlegend=True,
        xaxis=theme.amount_axis("weighted cost", range=[-reach if names[1] else 0, reach]),
        yaxis=theme.rows_axis(labels, automargin=True, showgrid=True),
    )


def _by_stakeholder(pieces: Sequence[tuple[str, float, list[str]]]) -> dict[str, float]:
    return {who: sum(cost for whose, cost, _ in pieces if whose == who) for who in STAKEHOLDERS}


def curves(score: Score) -> Spec:
    """Return a grid of every penalty curve, three to a row, with the day's charges as dots."""
    traces: list[Spec] = []
    layout: Spec = {}
    titles = []
    panels = list(_panels(score))
    rows = math.ceil(len(panels) / 3)
    pitch = 1 / (rows - 0.4)  # A plot takes 0.6 of its row, and the last row has no gap below.
    for index, panel in enumerate(panels):
        row, column = divmod(index, 3)
        number = str(index + 1) if index else ""  # plotly's axes are x, x2, x3 and so on.
        axes = {"xaxis": f"x{number}", "yaxis": f"y{number}"}
        amounts = [charge.amount for charge in panel.charges]
        low, high = min([0, *panel.thresholds, *amounts]), max([1, *panel.thresholds, *amounts])
        edges = [1.15 * low, *sorted(panel.thresholds), 1.15 * high]
        # A point on either side of each threshold draws the jump as a vertical line.
        x = [edge + side for edge in edges for side in (-1e-6, 1e-6)]
        line = {"mode": "lines", "line": {"color": theme.GREY}, "hoverinfo": "skip"}
        traces.append({"x": x, "y": list(map(panel.penalty, x)), **line, **axes})
        dots = [
            (c.amount, panel.penalty(c.amount), theme.hover(c.stakeholder, c.text))
            for c in panel.charges
        ]
        edge = {"width": 1, "color": theme.BLUE}
        traces.append(theme.markers("", dots, color=theme.SKY, size=8, line=edge) | axes)
        left, top = column * 0.35, 1 - row * pitch
        layout[f"xaxis{number}"] = theme.axis(domain=[left, left + 0.29], anchor=f"y{number}")
        layout[f"yaxis{number}"] = theme.axis(
            domain=[max(top - 0.6 * pitch, 0), top],
            anchor=f"x{number}",
            rangemode="nonnegative",
            nticks=4,
        )
        titles.append(theme.caption(panel.title, left, top + 0.01, xanchor="left"))
    margin = {"l": 36, "r": 8, "t": 28, "b": 26}
    return theme.chart(
        traces, 55 + 115 * rows, margin=margin, showlegend=False, annotations=titles, **layout
    )


@dataclass(frozen=True)
class _Panel:
    """One small plot: a penalty curve, the amounts at which it jumps, and the day's charges."""

    title: str
    penalty: Callable[[float], float]
    thresholds: Sequence[float]
    charges: Sequence[Charge]


def _panels(score: Score) -> Iterator[_Panel]:
    """Yield a panel for every cost of every stakeholder. A cost not in use has no charges."""
    charged = {(who, cost.title) for who, cost in costs(score.day)}
    for stakeholder in DECLARED:
        for cost in stakeholder.costs(score.day.hospital):
            who = stakeholder.name
            day_charges = charges(who, cost, score.day, score.starts, score.loads)
            yield _panel(who, cost, list(day_charges) if (who, cost.title) in charged else [])


def _panel(who: str, cost: Cost, day_charges: list[Charge]) -> _Panel:
    """Return the panel for one cost. Swaps are drawn as a single point, at their number."""
    if isinstance(cost, StartCost):
        earlier = (-threshold for threshold in cost.earlier.thresholds) if cost.earlier else ()
        return _Panel(cost.title, cost.penalty, [*earlier, *cost.later.thresholds], day_charges)
    if isinstance(cost, SwapCost):
        counts = range(len(day_charges) + 2)
        curve = Curve(tuple(counts), tuple(cost.price * (n + 1) for n in counts))
        about = "; ".join(swap.text for swap in day_charges) or "no swaps"
        today = Charge(who, curve(len(day_charges)), len(day_charges), (), None, about)
        return _Panel(cost.title, curve, curve.thresholds, [today])
    return _Panel(cost.title, cost.curve, cost.curve.thresholds, day_charges)
