"""The staffing study in words, tables and a chart."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from orlib.errors import listed
from orlib.present.blocks import Block, Chart, Heading, Table
from orlib.present.plots import charts, theme
from orlib.studies.result import Frames, StudyWords
from orlib.studies.staffing import ALL_SITES, WORKING_DAYS

_HOURS_SHOWN = (3, 7, 9, 12, 15, 16, 17, 18, 19, 21, 23)
_LEAST_DAYS = 8
"""With fewer days than this, the teams that a weekday needs are just those of its busiest day."""


def words(frames: Frames, cover: float, evening: str) -> StudyWords:
    """Return the staffing study's text, tables and chart.

    `cover` is the per cent of days for which the teams should be enough. `evening` is an hour, as
    HH:MM, that is reported as well as the usual ones.
    """
    hours, specialties = frames["rooms_at_work"], frames["by_specialty"]
    main = hours["weekday"][0]
    department = hours.filter(weekday=main, site=ALL_SITES)
    days = "Monday to Friday" if main == WORKING_DAYS else main.title()
    summary = [*_teams_needed(hours, cover, evening, days), *_hours_lost(specialties)]
    chart = _chart(department, cover, days)
    mean = pl.col("mean").cast(pl.Decimal(scale=1))
    by_hour = Table.of(department.select("time", mean, r"^p\d+$", "teams"))
    layout: list[Block] = [chart, Heading(f"Rooms at work, {days}", 3), by_hour]
    in_use = hours.filter(pl.col("teams").sum().over("site") > 0)
    for (site,), rows in in_use.group_by("site", maintain_order=True):
        where = "the whole department" if site == ALL_SITES else site
        layout += Heading(f"Teams that cover {cover:g}% of days: {where}", 3), _teams(rows, evening)
    layout += Heading("Under-used and over-run hours", 3), Table.of(specialties)
    method = [
        "These figures are counted from the list's actual times. Nothing is simulated.",
        "A room is at work while it has a patient. The mean and the percentiles count the "
        "rooms at the full hour: p80 is the number that four days in five do not exceed.",
        f"The teams are enough for the busiest minute of that hour on {cover:g}% of the days. "
        "They leave nobody over for turnovers or breaks. Sites that cannot share teams need "
        "more in all than the whole department's figure.",
        "Under-used hours are staffed hours with no patient in the room, turnovers included. "
        "A wait counts for the next case's specialty, and an early or late end for the last's.",
    ]
    return StudyWords("Staffing", summary, {"rooms_at_work": chart}, method, layout)


def _teams_needed(hours: pl.DataFrame, cover: float, evening: str, days: str) -> Iterator[str]:
    """Yield, for each of a few evening hours, how many teams cover `cover` per cent of days."""
    for hour in sorted({evening, "17:00", "19:00"}):
        department, *sites = hours.filter(weekday=hours["weekday"][0], time=hour).to_dicts()
        needed = department["teams"]
        teams = "1 team covers" if needed == 1 else f"{needed} teams cover"
        text = (
            f"At {hour}, {days}, {department['mean']:.1f} rooms are at work on average, and "
            f"{teams} {cover:g}% of the days."
        )
        is_told = (pl.col("days") >= _LEAST_DAYS) | (pl.col("weekday") == department["weekday"])
        busiest = hours.filter(is_told, site=ALL_SITES, time=hour).sort("teams").row(-1, named=True)
        if busiest["teams"] > needed:
            text += f" {busiest['weekday'].title()}s need {busiest['teams']}."
        by_site = [f"{row['teams']} at {row['site']}" for row in sites if row["teams"]]
        if len(by_site) > 1:
            apart = sum(row["teams"] for row in sites)
            text += f" Sites that share no teams need {apart}: {listed(by_site)}."
        if department["on_the_roster"] is not None:
            text += f" The settings have {department['on_the_roster']}."
        yield text


def _hours_lost(specialties: pl.DataFrame) -> Iterator[str]:
    """Yield the hours that staffed rooms stood unused or ran over, with the worst specialty."""
    named = specialties.filter(pl.col("specialty") != "not given")
    for column, verb in (("under_used_hours", "stood unused"), ("over_run_hours", "ran over")):
        most = named.filter(pl.col(column) > 0).sort(column).tail(1)["specialty", column].rows()
        detail = "".join(f", most of all in {name} ({hours:,.0f})" for name, hours in most)
        yield f"Staffed rooms {verb} for {specialties[column].sum():,.0f} hours{detail}."


def _teams(hours: pl.DataFrame, evening: str) -> Table:
    """Return a table of the teams needed, with a row per weekday and a column per main hour."""
    times = sorted({evening, *(f"{hour:02}:00" for hour in _HOURS_SHOWN)})
    shown = hours.filter(pl.col("time").is_in(times)).with_columns(pl.col("time").str.head(2))
    return Table.of(shown.pivot("time", index=["weekday", "days"], values="teams"))


def _chart(hours: pl.DataFrame, cover: float, days: str) -> Chart:
    """Return a chart, by hour, of the rooms at work, the teams needed and those on the roster."""
    series = {"mean rooms at work": hours["mean"], f"teams for {cover:g}% of days": hours["teams"]}
    if hours["on_the_roster"].count():
        series["teams in the settings"] = hours["on_the_roster"]
    return charts.by_time(f"By hour, {days}", hours["time"], series, theme.axis())
