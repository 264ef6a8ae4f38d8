"""The what-if study in words, tables and one chart."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import polars as pl

from orlib.errors import listed, plural, quoted
from orlib.model.settings import WEEKDAYS
from orlib.present.blocks import Block, Folded, Heading, Items, Table, Text, Tone
from orlib.present.plots import charts, theme
from orlib.present.settings import in_words
from orlib.scoring.figures import CALLED_OUT
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.studies.past_day import Row
from orlib.studies.replays.policies import POLICIES
from orlib.studies.result import StudyWords
from orlib.studies.tally import Frames
from orlib.studies.what_if.replays import LATE
from orlib.studies.what_if.scenarios import WhatIf

_CLOSE = 0.15
"""A replay that is further than this share from the real days gets a warning."""
_PAGE_HEIGHT = 880
"""The pixels that a chart's rows can have on one printed page."""
_FEW_LOST = 0.001
"""A scenario that leaves more than this share of the cases undone is credited with no gain."""


class _Figure(NamedTuple):
    """How a figure is written: its name in a sentence, its unit and its number of decimals."""

    name: str
    unit: str = ""
    decimals: int = 1


_HARMS = {
    "overtime": _Figure("overtime", "minutes a day", 0),
    "elective_delay": _Figure("an elective's delay", "minutes"),
    "emergency_wait": _Figure("an emergency's wait", "minutes"),
    "listed_emergency_wait": _Figure("a pre-booked emergency's wait", "minutes"),
    "held": _Figure("time held in rooms", "minutes a day", 0),
    "late_electives": _Figure(f"delays of over {LATE} minutes", "patients a day"),
    "rebooked": _Figure("rebookings to another room", "patients a day"),
    "cancellations": _Figure("cancellations", "patients a day", 2),
    "missed_deadlines": _Figure("missed deadlines", "patients a day", 2),
    "out_of_hours": _Figure("work out of hours", "minutes a day", 0),
    "beyond_the_roster": _Figure("teams' work past their shift", "minutes a day", 0),
    "staffed_minutes": _Figure("staffed room time", "minutes a day", 0),
}
"""The figures that a verdict and the chart tell of. For each of them, less is better."""
_ALWAYS_TOLD = ("overtime", "elective_delay", "emergency_wait")
"""The figures that a verdict mentions even if their change is not clear."""
_TOLD_BY = {"late_electives": "elective_delay", "listed_emergency_wait": "emergency_wait"}
"""A verdict leaves out the first of each pair where the second moves the same way."""
_FIGURES = _HARMS | {
    "changes": _Figure("changes to the schedule", "a day"),
    "outcome": _Figure("the outcome", "lower is better", 2),
    **{who: _Figure(who, decimals=2) for who in STAKEHOLDERS},
}


def words(
    frames: Frames, scenarios: Sequence[WhatIf], policy: str, notes: Mapping[str, Sequence[str]]
) -> StudyWords:
    """Return the what-if study's verdicts, tables and chart.

    `policy` is the name of the policy that ran the days. `notes` has the warnings for each
    scenario, by its name.
    """
    differences, count = _with_cases_lost(frames), frames["days"]["date"].n_unique()
    chart = _chart(differences)
    layout: list[Block] = [chart]
    for scenario in scenarios:
        rows = differences.filter(scenario=scenario.name)
        is_a_penalty = pl.col("figure").is_in(STAKEHOLDERS)
        layout += [
            Heading(scenario.name, 3),
            Text(f"It sets {_what_it_sets(scenario)}.", "quiet"),
            Items("", notes[scenario.name], "warning"),
            _table(rows.filter(~is_a_penalty), "figure"),
            Folded("Each stakeholder's penalty", [_table(rows.filter(is_a_penalty), "penalty")]),
        ]
    layout += [Heading("What became of every case", 3), Table.of(frames["cases"])]
    return StudyWords(
        title="What if",
        summary=[
            *(_verdict(scenario.name, differences, notes[scenario.name]) for scenario in scenarios),
            " ".join([*_against_real_days(frames["replay_against_real_days"]), *_caveats(frames)]),
        ],
        charts={"differences": chart},
        _layout=layout,
        method=[
            f"{plural(count, 'day')} {'was' if count == 1 else 'were'} played again with the true "
            "lengths and arrivals, under today's settings and under each scenario. Every scenario "
            "meets the same cases and the same luck. All differences are simulated.",
            f"The policy is {policy}" + (f": {POLICIES[policy]}." if policy in POLICIES else "."),
            "A difference is clear if its 95% interval leaves out 0. That interval shows how days "
            "vary. It does not show how far the simulation is from your hospital.",
            "Every scenario is scored at today's priorities and prices. The outcome has no price "
            "for beds, teams or opening hours.",
            "Overtime is how long a room's work ran on past its closing. Work out of hours is not "
            f"overtime. It is that on emergencies in a room that was closed, or over {CALLED_OUT} "
            "minutes before the room opened or after its work had ended.",
            "A patient is held in a room while waiting for a bed or an anaesthetist.",
            "An emergency's wait counts from its arrival. A pre-booked one has no arrival on the "
            "day, so its wait counts from the time that it was given, or from its room's opening.",
            "A team finishes its case when its shift ends. Work past the shift is the time for "
            "which more rooms are at work than the roster has teams. It can be overtime as well.",
            "An elective that loses its room is rebooked at the end of the shortest list that may "
            "take it, and its delay counts from that new time. A surgeon's cases stay together. "
            "A case that cannot start in time, or that no room may take, counts as cancelled.",
        ],
    )


def _with_cases_lost(frames: Frames) -> pl.DataFrame:
    """Return the differences, with the cases that each scenario loses compared with today.

    The column `lost` counts the extra cases that it leaves undone, and `of_all` the cases that are
    done under today's settings.
    """
    lost = pl.col("no_longer_fit") - pl.col("no_longer_fit").first()
    cases = frames["cases"].select("scenario", lost=lost, of_all=pl.col("done").first())
    return frames["differences"].join(cases, "scenario", maintain_order="left")


def _caveats(frames: Frames) -> Iterator[str]:
    """Yield a note if there is only one day, and one if the means include weekends."""
    if frames["days"]["date"].n_unique() == 1:
        yield "This is a single day, so any difference may be chance. Use several weeks."
    if (frames["days"]["date"].dt.weekday() > 5).any():
        yield "The means a day include weekends."


def _what_it_sets(scenario: WhatIf) -> str:
    """Return everything that a scenario sets, as one phrase.

    The settings of a room that it keeps for emergencies are not listed separately.
    """
    levers = scenario.levers.model_dump(exclude_defaults=True)
    rooms = scenario.tables.get("rooms", {})
    others = {
        name: room for name, room in rooms.items() if name not in scenario.levers.emergency_room
    }
    return "; ".join(_settings(levers | scenario.tables | {"rooms": others})) or "nothing"


def _settings(table: Mapping[str, object], path: str = "") -> Iterator[str]:
    """Yield "key to value" for each setting in a nested table, named as in a scenario file.

    If a table sets several weekdays alike, and nothing else, they share one phrase.
    """
    days = [key for key in table if key in WEEKDAYS]
    if len(days) == len(table) > 1 and all(table[day] == table[days[0]] for day in days):
        table = {f"({', '.join(days)})": table[days[0]]}
    for key, value in table.items():
        if not isinstance(value, dict):
            yield f"{path}{key} to {in_words(value) or 'none'}"
        elif value and key in ("teams", "nurses"):
            each = (f"{count} from {time}" for time, count in value.items())
            yield f"{path}{key} to {', '.join(each)}"
        else:
            yield from _settings(value, f"{path}{key}.")


def _number(value: float, decimals: int, sign: str = "") -> str:
    """Write a number with a true minus sign. A `sign` of "+" also marks a positive number."""
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{sign if rounded else ''},.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def _is_from_undone_work(row: Row) -> bool:
    """Return whether a figure's fall may be due to the cases that its scenario leaves undone."""
    is_a_fall = row["difference"] < 0 and row["figure"] != "staffed_minutes"
    return bool(is_a_fall and row["lost"] > _FEW_LOST * row["of_all"])


def _is_clear(row: Row) -> bool:
    """Return whether a difference can be believed.

    It must not round to 0, and its 95% interval, if it has one, must leave out 0. A fall that may
    come from cases left undone is never clear.
    """
    if _is_from_undone_work(row):
        return False
    if not round(row["difference"], _FIGURES[row["figure"]].decimals):
        return False
    return bool(row["low"] is None or row["low"] > 0 or row["high"] < 0)


def _difference(row: Row) -> str:
    """Write a row's difference with its sign, and its 95% interval if it has one."""
    decimals = _FIGURES[row["figure"]].decimals
    mean, low, high = (_number(row[k] or 0, decimals, "+") for k in ("difference", "low", "high"))
    return mean if row["low"] is None or low == high else f"{mean} ({low} to {high})"


def _label(name: str) -> str:
    """Return a figure's name and unit, for a table or a chart."""
    figure = _FIGURES[name]
    return f"{figure.name}, {figure.unit}" if figure.unit else figure.name


def _table(rows: pl.DataFrame, title: str) -> Table:
    """Return one scenario's figures now and then, without those that are 0 in both."""

    def cells(row: Row) -> list[str | Text]:
        tone: Tone = "worse" if row["difference"] > 0 else "better"
        means = (_number(row[key], _FIGURES[row["figure"]].decimals) for key in ("now", "then"))
        shown = Text(_difference(row), tone if _is_clear(row) else "quiet")
        return [_label(row["figure"]), *means, shown]

    in_use = (row for row in rows.to_dicts() if row["now"] or row["then"])
    return Table([title, "now", "with the change", "difference (95%)"], list(map(cells, in_use)))


def _verdict(name: str, differences: pl.DataFrame, notes: Sequence[str]) -> str:
    """Return one scenario's answer: the cases it loses, and what it clearly lowers and raises."""

    def clause(row: Row) -> str:
        figure = _FIGURES[row["figure"]]
        amount = _number(abs(row["difference"]), figure.decimals)
        unit = figure.unit.replace("minutes", "minute") if amount == "1" else figure.unit
        return f"{figure.name} by {amount} {unit}"

    rows = differences.filter(scenario=name).to_dicts()
    clear = [row for row in rows if row["figure"] in _HARMS and _is_clear(row)]
    sentences = []
    for verb, sign in (("lowers", -1), ("raises", 1)):
        moved = {row["figure"]: row for row in clear if sign * row["difference"] > 0}
        told = (clause(row) for figure, row in moved.items() if _TOLD_BY.get(figure) not in moved)
        if clauses := listed(told, len(_FIGURES)):
            sentences.append(f"It {verb} {clauses}.")
    unclear = [
        _FIGURES[row["figure"]].name
        for row in rows
        if row["figure"] in _ALWAYS_TOLD and row["difference"] and row not in clear
    ]
    has_doubtful_fall = any(map(_is_from_undone_work, rows))
    if not has_doubtful_fall:
        if sentences and unclear:
            sentences.append(f"The change is not clear for {listed(unclear)}.")
        elif not sentences and any(row["difference"] for row in rows):
            sentences.append("These days show no clear difference.")
    if (lost := rows[0]["lost"]) > 0:
        caveat = "and the minutes leave that out"
        if has_doubtful_fall:
            caveat = "so no fall in minutes counts as a gain"
        sentences.insert(0, f"In all, {plural(lost, 'more case')} could not be done, {caveat}.")
    return " ".join([f"{quoted(name)}:", *sentences, *notes])


def _against_real_days(table: pl.DataFrame) -> Iterator[str]:
    """Yield how closely the replay under today's settings matches the days as they really went."""
    if table.is_empty():
        yield "The list has no actual times, so every case took as long as booked."
        return
    rows = [row for row in table.rows() if row[1] or row[2]]
    comparisons = (
        f"{_FIGURES[name].name} is {replayed:,.0f} {_FIGURES[name].unit} (really {really:,.0f})"
        for name, really, replayed in rows
    )
    off = [
        _FIGURES[name].name
        for name, really, replayed in rows
        if abs(replayed - really) > _CLOSE * really
    ]
    sentences = [f"All of this is simulated. Under today's settings, {listed(comparisons)}."]
    if off:
        sentences.append(
            f"The replay is over {_CLOSE:.0%} off for {listed(off)}, so take its gains as rough."
        )
    yield " ".join(sentences) if rows else "All of this is simulated."


@charts.when_seen
def _chart(differences: pl.DataFrame) -> theme.Spec:
    """Return a chart of differences, with a bar for each scenario under each figure.

    Each figure has a separate scale. A bar is pale if its difference is not clear.
    """
    labels: list[str] = []  # The text to the left of each row.
    amounts: list[str] = []  # The text to the right of each row.
    bars: list[tuple[int, float, float, str]] = []  # The row, length, whisker and colour.
    titles: list[tuple[int, str]] = []  # The row and text of each figure's heading.
    is_alone = differences["scenario"].n_unique() == 1
    for figure in _HARMS:
        rows = differences.filter(figure=figure).to_dicts()
        # Leave out the figures that do not move, since the tables have them.
        if not (is_alone and figure in _ALWAYS_TOLD):
            rows = [row for row in rows if round(row["difference"], _FIGURES[figure].decimals)]
        if not rows:
            continue
        ends = (abs(row[key] or 0) for row in rows for key in ("difference", "low", "high"))
        # A change of a few per cent should not fill the width.
        scale = max(*ends, 0.1 * rows[0]["now"]) or 1
        now = _number(rows[0]["now"], _FIGURES[figure].decimals)
        titles.append((len(labels), f"{_label(figure).capitalize()}: now {now}"))
        labels, amounts = [*labels, ""], [*amounts, ""]
        for row in rows:
            half = 0 if row["low"] is None else (row["high"] - row["low"]) / 2
            colour = theme.VERMILION if row["difference"] > 0 else theme.BLUE
            colour = colour if _is_clear(row) else theme.PALE
            bars.append((len(labels), row["difference"] / scale, half / scale, colour))
            labels.append("" if is_alone else theme.short(row["scenario"], 22))
            # With names on the left, written intervals would leave no room for bars on a phone.
            amounts.append(_difference(row if is_alone else row | {"low": None}))
    ys, xs, halves, colours = map(list, zip(*bars, strict=True)) if bars else ([], [], [], [])
    trace = {"type": "bar", "orientation": "h", "y": ys, "x": xs, "width": 0.7, "hoverinfo": "skip"}
    whiskers = {"array": halves, "color": theme.GREY, "thickness": 1.5, "width": 3}
    rows_axis = partial(theme.rows_axis, range=[len(labels) - 0.4, -0.6], tickfont={"size": 11})
    # The margins allow about 6.5 pixels for each letter.
    left = 8 + round(6.5 * min(max(map(len, labels), default=0), 22))
    headings = [
        theme.caption(title, 0, y, yref="y", yanchor="middle", xanchor="left", xshift=4 - left)
        | {"font": {"weight": 600, "size": 11}}
        for y, title in titles
    ]
    row_height = 23 if is_alone else min(max(_PAGE_HEIGHT // (len(labels) or 1), 13), 18)
    right = 12 + round(6.3 * max(map(len, amounts), default=0))
    bare = {"showgrid": False, "showticklabels": False, "fixedrange": True}
    return theme.chart(
        [trace | {"marker": {"color": colours}, "error_x": whiskers}, {"yaxis": "y2", "y": []}],
        50 + len(labels) * row_height,
        "Who gains (left) and who pays (right)",
        showlegend=False,
        margin={"l": left, "r": right, "t": 36, "b": 6},
        xaxis=theme.axis(range=[-1.05, 1.05], zeroline=True, zerolinecolor=theme.PALE) | bare,
        yaxis=rows_axis(labels),
        yaxis2=rows_axis(amounts, overlaying="y", side="right"),
        annotations=headings,
    )
