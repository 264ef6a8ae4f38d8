"""The layout of a survey: its question, its exchange rates, and what its answers show."""

from __future__ import annotations

import math
import textwrap
from itertools import cycle

import polars as pl

from orlib.errors import plural
from orlib.present.blocks import Block, Chart, Heading, Items, Table, Text
from orlib.present.plots import theme
from orlib.scoring.concerns import CONCERNS, centres, prices_of
from orlib.scoring.harms import rounded_rate
from orlib.simulation.sentences import capitalised
from orlib.studies.survey import Survey
from orlib.studies.voting import EVERYBODY

_GROUP_STYLES = ((theme.ORANGE, "square"), (theme.GREEN, "diamond"), (theme.PURPLE, "triangle-up"))
_TICKS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000)


def survey_blocks(survey: Survey) -> list[Block]:
    """Return a survey's next question, and its exchange rates so far."""
    first, second = survey.question
    return [
        Heading(f"Question {survey._count + 1}: which is worse?"),
        Items("", [f"First: {first.text}.", f"Second: {second.text}."]),
        progress(survey),
        Items("", survey.contradictions, "warning"),
        Items("Where the groups disagree", survey.disagreements),
        rates_table(rates := survey.to_frame()),
        Chart(lambda: rates_chart(rates)),
    ]


def progress(survey: Survey) -> Text:
    """Return a sentence on how many answers there are, and whether more would help."""
    answers = plural(survey._count, "answer")
    if not survey._count:
        return Text("The dots show today's priorities, and each answer moves them.")
    if survey.is_settled:
        return Text(f"After {answers}, more questions would add little: you can stop.", "strong")
    return Text(f"After {answers}, more questions would still narrow the ranges.")


def greatest_shift(survey: Survey) -> str:
    """Return a sentence on the concerns that have gained and lost most weight since before."""
    before, now = centres(survey._before), centres(prices_of(survey.hospital))
    units = {name: sizes[0] for name, sizes in survey._harms.items()}
    shifts = {name: math.log(unit.at(now) / unit.at(before)) for name, unit in units.items()}
    middle = sorted(shifts.values())[len(shifts) // 2]
    most, least = (pick(shifts, key=shifts.__getitem__) for pick in (max, min))
    sides = [
        f"{CONCERNS[name].title.lower()} {word}"
        for name, word in ((most, "more"), (least, "less"))
        if abs(shifts[name] - middle) > math.log(1.3)
    ]
    return f"Above all, the votes weigh {' and '.join(sides)} than before." if sides else ""


def rates_table(rates: pl.DataFrame) -> Table:
    """Return a table of each harm's exchange rate: before, and by the votes of each group."""
    groups = rates["group"].unique(maintain_order=True)
    rows = []
    for (harm,), of_harm in rates.group_by("harm", maintain_order=True):
        ranges = (map(rounded_rate, row) for row in of_harm["rate", "low", "high"].rows())
        voted = (f"{rate} ({low} to {high})" for rate, low, high in ranges)
        rows.append([harm, rounded_rate(of_harm["before"][0]), *voted])
    title = Text(f"times as bad as {rates['yardstick'][0]} (80% range)")
    titles = [(Text(""), 1), (title, len(groups) + 1)]
    return Table(["harm", "before", *groups], rows, groups=titles)


def rates_chart(rates: pl.DataFrame, row_height: int = 30, size: int = 12) -> theme.Spec:
    """Return a chart with each exchange rate and its 80% range, before and by each group."""
    everybody, font = rates.filter(group=EVERYBODY), {"size": size}
    rate, low, high, before = everybody["rate", "low", "high", "before"]

    def dots(name: str, values: pl.Series, **marker: object) -> theme.Spec:
        about = (theme.hover(name, f"{rounded_rate(value)} times as bad") for value in values)
        points = zip(values, range(len(rate)), about, strict=True)
        return theme.markers(theme.short(name, 30), [*points], **marker)

    ranges = {"array": list(high - rate), "arrayminus": list(rate - low)}
    bar = {"error_x": ranges | {"color": theme.SKY, "thickness": 5, "width": 0}}
    traces = [dots("voted, with 80% range", rate, color=theme.BLUE, size=15) | bar]
    traces.append(dots("before", before, color=theme.INK, symbol="circle-open", size=12))
    groups = rates.filter(pl.col("group") != EVERYBODY).group_by("group", maintain_order=True)
    for ((name,), theirs), (colour, symbol) in zip(groups, cycle(_GROUP_STYLES)):
        traces.append(dots(name, theirs["rate"], color=colour, symbol=symbol, size=9))
    harms = (theme.text(capitalised(harm)[:-1]) for harm in everybody["harm"])
    labels = ["<br>".join(textwrap.wrap(harm, 32)) for harm in harms]
    title = f"Times as bad as {rates['yardstick'][0]}"
    ticks = {"tickvals": _TICKS, "ticktext": [f"{tick:g}" for tick in _TICKS], "tickfont": font}
    values = [f"<b>{rounded_rate(value)}</b>" for value in rate]
    return theme.chart(
        [*traces, {"yaxis": "y2", "y": [], "showlegend": False}],
        80 + row_height * len(rate),
        margin={"l": 19 * size, "r": 4 * size, "t": 46, "b": 30},
        showlegend=True,
        legend={"orientation": "h", "x": 0, "xref": "container", "y": 0, "yref": "container"},
        xaxis=theme.axis(type="log", side="top", fixedrange=True)
        | ticks
        | {"title": {"text": theme.text(title), "standoff": 4, "font": font | {"weight": 600}}},
        yaxis=theme.rows_axis(labels, tickfont=font, showgrid=True),
        yaxis2=theme.rows_axis(values, tickfont=font, overlaying="y", side="right"),
    )
