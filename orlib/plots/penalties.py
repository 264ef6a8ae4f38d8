"""Who gains and who pays, and where the day sits on each stakeholder's curve."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from orlib.advice.decision import changes
from orlib.errors import listed
from orlib.model.curve import Curve
from orlib.model.hospital import STAKEHOLDERS
from orlib.plots import theme
from orlib.plots.theme import Spec
from orlib.scoring.penalties import Charge
from orlib.scoring.score import Score


def gains_and_costs(score: Score) -> Spec:
    """A piece of a bar for each cause: of the change, or for the standing schedule of the cost."""
    weight = score.day.hospital.weight
    if score.starts == score.day.standing:
        title, names = "What the standing schedule costs", ("costs", "")
        pieces = [
            (c.stakeholder, c.penalty * weight(c.stakeholder), [c.text]) for c in score.charges
        ]
    else:
        title, names = "Against the standing schedule", ("pays", "gains")
        pieces = [
            (c.stakeholder, c.cost, [f"Was: {c.before}", f"Now: {c.after}", listed(c.cases, 10)])
            for c in changes(score)
        ]
    traces = []
    for name, sign, colour in zip(names, (1, -1), (theme.ORANGE, theme.BLUE), strict=True):
        own = [piece for piece in pieces if sign * piece[1] > 0]
        traces.append(
            {
                "type": "bar",
                "name": name,
                "orientation": "h",
                "y": [STAKEHOLDERS.index(who) for who, _, _ in own],
                "x": [cost for _, cost, _ in own],
                "marker": {"color": colour, "line": {"color": "white", "width": 1}},
                "hovertext": [theme.hover(f"{who} {cost:+.2f}", *why) for who, cost, why in own],
                "hoverinfo": "text",
            }
        )
    net = {who: sum(cost for whose, cost, _ in pieces if whose == who) for who in STAKEHOLDERS}
    labels = [f"{who} <b>{round(cost, 2) + 0.0:+.2f}</b>" for who, cost in net.items()]
    rows = list(range(len(labels)))
    sides = (
        sum(abs(c) for whose, c, _ in pieces if whose == who and c * sign > 0)
        for who in STAKEHOLDERS
        for sign in (1, -1)
    )
    reach = 1.05 * max(*sides, 0.1)
    return theme.chart(
        [trace for trace in traces if trace["x"]],
        height=290,
        title=title,
        barmode="relative",
        showlegend=True,
        xaxis=theme.axis(
            "weighted cost",
            range=[-reach * bool(names[1]), reach],
            zeroline=True,
            zerolinecolor=theme.GREY,
            automargin=True,
        ),
        yaxis=theme.axis(
            range=[len(rows) - 0.5, -0.5],
            tickvals=rows,
            ticktext=labels,
            automargin=True,
            fixedrange=True,
        ),
    )


@dataclass(frozen=True)
class _Panel:
    title: str
    penalty: Callable[[float], float]
    steps: Sequence[float]
    charges: Sequence[Charge]


def _panels(score: Score) -> Iterator[_Panel]:
    hospital, by_id = score.day.hospital, score.day.by_id

    def panel(who: str, unit: str, curve: Curve) -> _Panel:
        own = [charge for charge in score.charges if charge.stakeholder == who]
        return _Panel(f"{who}: {unit}", curve, curve.thresholds, own)

    later, earlier, waiting = (
        hospital.patient.later,
        hospital.patient.earlier,
        hospital.patient.emergency_wait,
    )
    patients = panel("patient", "", later).charges
    steps = [*(-step for step in earlier.thresholds), *later.thresholds]
    shifts = [charge for charge in patients if not by_id[charge.cases[0]].case.emergency]
    yield _Panel("patient: minutes late", lambda late: later(late) + earlier(-late), steps, shifts)
    waits = [charge for charge in patients if charge not in shifts]
    yield _Panel("emergency: minutes waited", waiting, waiting.thresholds, waits)
    yield panel("ward", "minutes shifted", hospital.ward.penalty)
    yield panel("holding", "patients at once", hospital.holding.penalty)
    yield panel("assistants", "minutes over", hospital.assistants.penalty)
    yield panel("recovery", "patients at once", hospital.recovery.penalty)
    yield panel("radiology", "% presence", hospital.radiology.penalty)
    yield panel("pathology", "minutes over", hospital.pathology.penalty)
    swaps = [charge for charge in score.charges if charge.stakeholder == "logistics"]
    counts = range(len(swaps) + 2)
    curve = Curve(tuple(counts), tuple(hospital.logistics.swap_cost * (n + 1) for n in counts))
    about = "; ".join(swap.text for swap in swaps) or "no swaps"
    today = Charge("logistics", curve(len(swaps)), len(swaps), (), None, about)
    yield _Panel("logistics: swaps", curve, curve.thresholds, [today])


def curves(score: Score) -> Spec:
    traces: list[Spec] = []
    layout: Spec = {}
    titles = []
    for index, panel in enumerate(_panels(score)):
        number, (row, column) = str(index + 1) if index else "", divmod(index, 3)
        axes = {"xaxis": f"x{number}", "yaxis": f"y{number}"}
        amounts = [charge.amount for charge in panel.charges]
        low, high = min([0, *panel.steps, *amounts]), max([1, *panel.steps, *amounts])
        edges = [1.15 * low, *sorted(panel.steps), 1.15 * high]
        x = [edge + side for edge in edges for side in (-1e-6, 1e-6)]
        line = {"mode": "lines", "line": {"color": theme.GREY}, "hoverinfo": "skip"}
        traces.append({"x": x, "y": list(map(panel.penalty, x)), **line, **axes})
        traces.append(
            {
                "mode": "markers",
                "x": amounts,
                "y": list(map(panel.penalty, amounts)),
                "marker": {
                    "color": theme.SKY,
                    "size": 8,
                    "line": {"width": 1, "color": theme.BLUE},
                },
                "hovertext": [
                    theme.hover(charge.stakeholder, charge.text) for charge in panel.charges
                ],
                "hoverinfo": "text",
                "cliponaxis": False,
                **axes,
            }
        )
        left, top = column * 0.35, 1 - row * 0.385
        layout[f"xaxis{number}"] = theme.axis(domain=[left, left + 0.29], anchor=f"y{number}")
        layout[f"yaxis{number}"] = theme.axis(
            domain=[max(top - 0.23, 0), top], anchor=f"x{number}", rangemode="nonnegative", nticks=4
        )
        titles.append(theme.caption(panel.title, left, top + 0.01, xanchor="left"))
    margin = {"l": 36, "r": 8, "t": 28, "b": 26}
    return theme.chart(traces, 400, margin=margin, showlegend=False, annotations=titles, **layout)
