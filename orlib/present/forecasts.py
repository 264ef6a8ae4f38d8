"""The layout of how a day will likely go: its forecast, and the risks under some schedules."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from statistics import median_high
from typing import Any

import polars as pl

from orlib.advice.risk import Risk
from orlib.errors import listed
from orlib.model.clock import ClockTime, duration, time_of_day, to_minutes
from orlib.model.frames import with_clock_times
from orlib.model.names import filled, the_room
from orlib.present.blocks import Block, Chart, Folded, Heading, Items, Table, Text
from orlib.present.plots import charts, theme
from orlib.simulation import arrivals
from orlib.simulation.forecast import Forecast
from orlib.simulation.sentences import chance

_HOURS_AFTER_CLOSING = 4
_WORTH_A_ROW = 0.05
"""A room's overtime is listed as a risk only if some schedule gives it at least this chance."""


def forecast_blocks(forecast: Forecast) -> list[Block]:
    """Return the full layout of a forecast."""
    lists, *rest = forecast_tables(forecast)
    heading, chart = (
        Heading(f"{forecast.day.title}: forecast"),
        Chart(lambda: rooms_chart(forecast)),
    )
    return [heading, *forecast_lead(forecast), lists, chart, *rest]


def forecast_tables(forecast: Forecast) -> list[Block]:
    """Return a forecast's tables of lists, hours and starts, and how to read them."""
    method = (
        "Simulated, with a coordinator who calls cases forward and gives emergencies to idle "
        "rooms. If a patient is there by the time under 'ready by', the room waits for them on "
        "only one day in twenty. A list's end is that of the cases now on it, and 'in use at "
        "closing' counts the cases to come too, but not a room that is between two patients."
    )
    if forecast.starts_if_left_alone:
        method += " The board shows the start 'if left alone', with no new case and no decision."
    starts = Folded("Each case's start", [starts_table(forecast)])
    return [lists_table(forecast), hours_table(forecast), starts, Text(method, "quiet")]


def forecast_lead(forecast: Forecast) -> Iterator[Block]:
    """Yield a forecast's opening lines: late lists, free time, late rooms and shortages."""
    yield from _lists_in_short(forecast)
    late = _late_hours(forecast)[:3:2]  # The closing hour, and two hours later.
    counts = [
        f"{row['mean']:.0f} at {_time_label(row['time'])} ({row['low']} to {row['high']})"
        for row in late
    ]
    if counts:
        yield Text(f"Rooms still at work: about {', and '.join(counts)}.")
    if to_come := forecast.cases_to_come:
        yield Text(f"That includes about {to_come:.0f} cases that will be added to the list.")
    yield Items("", list(_shortages(forecast)), "warning")
    yield Items("", arrivals.notes_on(forecast.day), "quiet" if to_come else "warning")


def _lists_in_short(forecast: Forecast) -> Iterator[Text]:
    """Yield which lists will likely end late, and each site's free time."""
    if forecast.lists.is_empty():
        return
    late = forecast.lists.filter(pl.col("over") >= 0.5).sort("over", descending=True)
    ends = late["room", "likely"].rows()
    named = (f"{the_room(room)} ({_time_label(end)})" for room, end in ends)
    text = f"Likely to end after closing: {listed(named, 8)}."
    yield Text(text if len(late) else "No list is likely to end after closing.", "strong")
    free = [
        duration(minutes)
        + f" at {site}" * bool(site)
        + f" (add-ons will need about {duration(round(needed, -1))})" * (needed >= 10)
        for site, minutes, needed in forecast.free_time.rows()
        if minutes
    ]
    yield Text(f"Free to book: {listed(free) or 'nothing'}.")


def lists_table(forecast: Forecast, most: int | None = None) -> Table:
    """Return a table of how the lists will end, with those that will need relief first."""
    lists = forecast.lists.sort("at_work", "over", descending=True, maintain_order=True)
    rows: list[list[str | Text]] = [
        [
            row["room"],
            *(_time_label(row[key]) for key in ("closes", "booked_until", "likely")),
            _range_label(row),
            Text(chance(row["over"]), "worse" if row["over"] >= 0.5 else "plain"),
            chance(row["at_work"]),
            f"{row['free_minutes']} min" * bool(row["free_minutes"]),
        ]
        for row in lists.to_dicts()[:most]
    ]
    times = ["closes", "booked until", "likely ends", "80% range"]
    return Table(["room", *times, "ends late", "in use at closing", "free"], rows)


def _shortages(forecast: Forecast) -> Iterator[str]:
    """Yield a sentence on the hour at which each site is shortest of teams.

    A site is left out unless its shortage rounds to at least one team.
    """
    by_site = forecast.rooms_at_work_by_site
    rows = by_site if len(by_site) else forecast.rooms_at_work.with_columns(site=pl.lit(""))
    short = rows.with_columns(short=pl.col("with_enough_teams") - pl.col("teams"))
    worst = short.filter(pl.col("short") >= 0.5).sort("short").group_by("site").last().sort("site")
    for row in worst.to_dicts():
        yield (
            f"At {_time_label(row['time'])} {row['site'] or 'the department'} has work for about "
            f"{row['with_enough_teams']:.0f} teams, and the roster has {row['teams']}."
        )


def hours_table(forecast: Forecast) -> Table:
    """Return a table of the rooms at work and the patients in recovery, from closing time on."""
    rows = _late_hours(forecast)
    times = [row["time"] for row in rows]

    def ranges(label: str, frame: pl.DataFrame) -> list[str]:
        counts = frame.filter(pl.col("time").is_in(times)).select("mean", "low", "high").rows()
        return [label, *("{:.0f} ({}\N{EN DASH}{})".format(*count) for count in counts)]

    lines = [ranges("rooms at work", forecast.rooms_at_work)]
    by_site = forecast.rooms_at_work_by_site.partition_by("site", as_dict=True)
    if len(by_site) > 1:
        lines += (ranges(f"at {site or 'no site'}", frame) for (site,), frame in by_site.items())
    if rows and rows[0]["teams"] is not None:
        lines.append(["teams on the roster", *(str(row["teams"]) for row in rows)])
    lines.append(ranges("patients in recovery", forecast.recovery))
    return Table(["mean (80% range)", *(_time_label(time)[:5] for time in times)], lines)


def starts_table(forecast: Forecast) -> Table:
    """Return a table of each case's likely start, and of when its patient should be ready.

    At a clock time, a last column has the start that the board shows.
    """
    alone = forecast.starts_if_left_alone
    rows = [
        [
            *(row[key] for key in ("room", "case")),
            *(_time_label(row[key]) for key in ("announced", "ready_by")),
            _time_label(row["likely"]) or "not today",
            _range_label(row),
            *([_time_label(alone.get(row["case"])) or "not today"] if alone else []),
        ]
        for row in forecast.starts.to_dicts()
    ]
    told, start = "planned", "likely start"
    if forecast.day.at != "plan":
        told, start = "announced", "forecast start"
    header = ["room", "case", told, "ready by", start, "80% range"]
    return Table([*header, "if left alone"] if alone else header, rows, labels=2)


def rooms_chart(forecast: Forecast, height: int = 260) -> theme.Spec:
    """Return a chart of the rooms at work by hour, with their 80% range and the roster's teams."""
    rows = forecast.rooms_at_work
    hours = [theme.when(to_minutes(time)) for time in rows["time"]]
    low, high, mean = (rows[column].round(1) for column in ("low", "high", "mean"))
    band = {"fill": "tonexty", "fillcolor": "rgba(0,114,178,0.2)"}
    traces = [
        theme.line("", hours, low, width=0) | theme.NO_TOOLTIP | {"showlegend": False},
        theme.line("80% range", hours, high, width=0) | theme.NO_TOOLTIP | band,
        theme.line("rooms at work", hours, mean, color=theme.BLUE, width=2.5),
    ]
    if rows["teams"].count():
        dashed = {"color": theme.VERMILION, "dash": "dash", "shape": "hv", "width": 2}
        traces.append(theme.line("teams", hours, rows["teams"], **dashed))
    return theme.chart(
        traces,
        height,
        "Rooms at work, by hour",
        margin={"l": 30, "r": 12, "t": 32, "b": 24},
        xaxis=theme.time_axis(),
        yaxis=theme.axis(rangemode="tozero"),
        showlegend=True,
    )


def _late_hours(forecast: Forecast) -> list[dict[str, Any]]:
    """Return the rows of `rooms_at_work` for the few hours from the median closing time on."""
    closes = median_high([room.close for room in forecast.day.rooms.values()] or [0])
    rows = forecast.rooms_at_work.to_dicts()
    return [row for row in rows if to_minutes(row["time"]) >= closes][: _HOURS_AFTER_CLOSING + 1]


def _time_label(time: ClockTime | None) -> str:
    """Return a time from a frame as it is written for people, or "" if there is none."""
    return "" if time is None else time_of_day(to_minutes(time))


def _range_label(row: dict[str, Any]) -> str:
    """Return a row's 80% range as it is written for people, or "" if there is none."""
    return " to ".join(filter(None, (_time_label(row["early"]), _time_label(row["late"]))))


def risk_blocks(risk: Risk, rooms: Iterable[str] | None = None) -> list[Block]:
    """Return a table of the risks under each schedule, and a chart if recovery may be full.

    Likely starts and ends are listed only for `rooms`. By default, those are the rooms that the
    last schedule decides about.
    """
    rooms = [*risk.schedules.values()][-1].rooms if rooms is None else rooms
    alike = [f"{a.capitalize()} and {b} are alike in total." for a, b in risk.alike]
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
