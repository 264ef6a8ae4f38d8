"""The chart of how busy the shared units and the anaesthetists are over the day."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from orlib.errors import listed
from orlib.model.clock import time_of_day
from orlib.model.names import filled
from orlib.present.plots import theme
from orlib.present.plots.theme import Panel, Spec, when
from orlib.scoring.resources import Resource, Stretch, stretches
from orlib.scoring.rules import RULES
from orlib.scoring.score import Score

_UNIT_HEIGHT, _ROW_HEIGHT, _GAP = 62, 16, 22
"""The pixels for a unit's panel, for one person's row, and between two panels."""


def loads(score: Score, hours: tuple[int, int] | None = None) -> Spec:
    """Return a chart with a panel for each shared unit's load, and a row of tasks per person.

    `hours` is the first and last minute to show. By default, the whole day is shown.
    """
    first, last = hours or theme.hours_shown([score])
    charted = [r for r in score.loads if RULES[r.rule].chart]
    units = [r for r in charted if not RULES[r.rule].is_person]
    teams: dict[str, list[Resource]] = {}
    for person in sorted((r for r in charted if r not in units), key=lambda r: r.name):
        teams.setdefault(_title(person), []).append(person)
    count_axis = theme.axis(rangemode="tozero", nticks=4, tickformat="d", fixedrange=True)
    plots = [
        Panel(_title(u), _UNIT_HEIGHT, count_axis, _unit_traces(score, u, first, last))
        for u in units
    ]
    for title, staff in teams.items():
        names = theme.rows_axis([theme.short(person.name) for person in staff], showgrid=True)
        plots.append(Panel(title, _ROW_HEIGHT * len(staff), names, _task_traces(score, staff)))
    layout = theme.over_the_day(score.day.now, first, last, anchor="free", position=0)
    chart, in_legend = theme.panels(plots, _GAP, 76, 1, **layout), set()
    for trace in chart["data"]:
        trace |= {"legendgroup": trace["name"], "showlegend": trace["name"] not in in_legend}
        in_legend.add(trace["name"])
    return chart


def _title(resource: Resource) -> str:
    """Return the title of a resource's panel, as its rule declares it."""
    return filled(RULES[resource.rule].chart or "", resource.name)


def _tooltip(stretch: Stretch) -> str:
    """Return a tooltip with a stretch's times and cases."""
    times = f"{time_of_day(stretch.start)} to {time_of_day(stretch.end)}"
    return theme.hover(times, listed(stretch.cases, 12))


def _load_line(name: str, load: Sequence[Stretch], **line: object) -> Spec:
    """Return a stepped line of the number of cases over time. `line` is its plotly style."""
    # The count falls to 0 at a stretch's end, unless another stretch starts there.
    counts = {stretch.end: (0, "") for stretch in load}
    counts |= {stretch.start: (len(stretch.cases), _tooltip(stretch)) for stretch in load}
    times = sorted(counts)
    x, y = map(when, times[:1] + times), [0, *(counts[time][0] for time in times)]
    about = theme.tooltips(["", *(counts[time][1] for time in times)])
    return theme.line(name, x, y, shape="hv", width=1.5, **line) | about


def _unit_traces(score: Score, unit: Resource, first: int, last: int) -> Iterator[Spec]:
    """Yield a unit's load, its standing load if that may differ, its capacity and its overloads."""
    load = score.loads[unit]
    fill = {"fill": "tozeroy", "fillcolor": "rgba(86,180,233,0.35)"}
    yield _load_line("load", load, color=theme.BLUE) | fill
    if score.starts != score.day.standing:
        stood = stretches(unit, score.day.standing)
        yield _load_line("standing", stood, color=theme.ORANGE, dash="3px,2px") | theme.NO_TOOLTIP
    if max(unit.capacity.counts) < math.inf:
        times = [first, *(time for time in unit.capacity.times[1:] if first < time < last), last]
        x, y = map(when, times), map(unit.capacity, times)
        style = {"shape": "hv", "color": theme.VERMILION, "width": 1.5, "dash": "dash"}
        yield theme.line("capacity", x, y, **style) | {"hoverinfo": "y+name"}
    yield _overload_markers(score, [(len(stretch.cases), stretch) for stretch in load])


def _overload_markers(score: Score, places: Sequence[tuple[int, Stretch]]) -> Spec:
    """Return a marker on each stretch that is over capacity, from pairs of a height and stretch.

    A stretch with only cases that have started gets no marker, since it breaks no rule.
    """
    waiting = {op.id for op in score.day.waiting}
    overloads = [
        (when((stretch.start + stretch.end) // 2), height, _tooltip(stretch))
        for height, stretch in places
        if len(stretch.cases) > stretch.capacity and waiting & {*stretch.cases}
    ]
    return theme.markers("over capacity", overloads, **theme.BROKEN_RULE)


def _task_traces(score: Score, staff: Sequence[Resource]) -> Iterator[Spec]:
    """Yield a bar for each task, in a row per person, and markers where someone is overbooked."""
    tasks = [(row, stretch) for row, person in enumerate(staff) for stretch in score.loads[person]]
    bars = [(row, stretch.start, stretch.end, _tooltip(stretch)) for row, stretch in tasks]
    marker = {"color": theme.SKY, "line": {"width": 0.5, "color": theme.BLUE}}
    yield theme.time_bars(bars, name="task", width=0.6, marker=marker)
    yield _overload_markers(score, tasks)
