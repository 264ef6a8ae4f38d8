"""The layout of a `Risk`: the chances under each schedule, as a table and a chart."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator

import polars as pl

from orlib.advice.risk import Risk
from orlib.model.frames import with_clock_times
from orlib.model.names import filled, the_room
from orlib.present.blocks import Block, Chart, Heading, Items, Table, Text
from orlib.present.plots import charts, theme
from orlib.simulation.sentences import chance

_WORTH_A_ROW = 0.05
"""A room's overtime is listed only if some schedule gives it at least this chance."""


def risk_blocks(risk: Risk, rooms: Iterable[str] | None = None) -> list[Block]:
    """Return a table of the risks under each schedule, and a chart if recovery may be full.

    Likely starts and ends are listed only for `rooms`. By default, those are the rooms that the
    last schedule decides about.
    """
    rooms = [*risk.schedules.values()][-1].rooms if rooms is None else rooms
    alike = [f"{a.capitalize()} and {b} cannot be told apart." for a, b in risk.alike]
    how = "No new emergency arrives, and nobody decides again."
    if risk.day.at == "plan":
        how = "Overtime includes the cases still to come. A room's end is that of its listed cases."
    blocks: list[Block] = [
        Heading(f"Risk, over {risk.runs:,} simulated afternoons", 3),
        Table(["", *risk.schedules], [*_chances(risk), *_likely_times(risk, set(rooms))]),
        Items("", alike),
        Text(f"Lengths and delays vary as the settings say. {how}", "quiet"),
    ]
    return [*blocks, recovery_chart(risk)] if risk.recovery["chance"].sum() else blocks


def _chances(risk: Risk) -> Iterator[list[str]]:
    """Yield the table's rows on the total, the outcome, recovery, deadlines and overtime."""
    totals = risk.summary.select("total", "total_low", "total_high").iter_rows()
    yield ["total (80% range)", *("{:.1f} ({:.1f} to {:.1f})".format(*t) for t in totals)]
    yield ["outcome", *map("{:.1f}".format, risk.summary["outcome"])]
    yield ["recovery is full at some time", *map("{:.0%}".format, risk.summary["recovery_full"])]
    deadlines = with_clock_times(risk.deadlines)
    for (case, due), rows in deadlines.group_by("case", "deadline", maintain_order=True):
        yield [f"{case} misses {due}", *map(chance, rows["chance"])]
    for (room,), rows in risk.overtime.group_by("room", maintain_order=True):
        if (rows["chance"] >= _WORTH_A_ROW).any():
            yield [f"overtime in {the_room(room)}", *map("{:.0%}".format, rows["chance"])]


def _likely_times(risk: Risk, rooms: set[str]) -> Iterator[list[str]]:
    """Yield a row for each case's start and each room's end: the likely time and its range."""
    kinds = (risk.starts, "case", "{} starts"), (risk.ends, "room", "{:room} ends")
    for frame, key, label in kinds:
        cells = defaultdict[str, dict[str, str]](lambda: dict.fromkeys(risk.schedules, "none"))
        for row in with_clock_times(frame).filter(pl.col("room").is_in(rooms)).to_dicts():
            text = "{likely} ({early} to {late})".format(**row) if row["likely"] else "none"
            cells[row[key]][row["schedule"]] = text
        yield from ([filled(label, name), *texts.values()] for name, texts in cells.items())


def recovery_chart(risk: Risk) -> Chart:
    """Return a chart of the chance that recovery is full over time, a line per schedule."""
    frames = risk.recovery.partition_by("schedule")
    lines = {rows["schedule"][0]: rows["chance"] for rows in frames}
    chances = theme.axis(tickformat=".2~%", hoverformat=".0%")
    return charts.by_time("Chance that recovery is full", frames[0]["time"], lines, chances)
