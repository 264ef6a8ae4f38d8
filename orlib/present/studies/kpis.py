"""The kpis study, which measures a hospital's key figures, in words and charts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from orlib.errors import listed
from orlib.model.names import room_name, the_room
from orlib.present.blocks import Block, Items, Text, Tile, Tiles
from orlib.present.plots import charts, theme
from orlib.scoring.figures import CALLED_OUT
from orlib.studies.kpis import ON_TIME
from orlib.studies.past_day import Row
from orlib.studies.result import Study, StudyWords
from orlib.studies.tally import Frames

DEFINITIONS = {
    "first_on_time": (
        f"per cent of rooms' days on which the first patient was in within {ON_TIME} minutes of "
        "the first planned start, whichever case that was"
    ),
    "turnover": (
        "mean minutes from one patient out to the next one in. A gap is left out if the room "
        "waited for its next case to be due, and so is an overlap in the log"
    ),
    "utilisation": (
        "per cent of staffed minutes with a patient in the room. A room is staffed for its "
        "hours or sessions on a day that it has work, or a list that was cancelled on the "
        "day. Its day is shared among its specialties by their minutes"
    ),
    "overtime": (
        "mean minutes by which a room's work ran past its closing, or its sessions' past their "
        "ends, per staffed room and day, counted for the last case's specialty"
    ),
    "tardiness": (
        "mean minutes by which an elective begins after its planned start; early counts as 0"
    ),
    "cancelled": (
        "per cent of electives cancelled on the day, or at a time that the list does not give"
    ),
    "emergency_wait": "mean minutes from an emergency's arrival to its start",
    "recovery_peak": (
        "the most patients in recovery that any of these cases found, counting itself. Stays "
        "are the model's, not measured"
    ),
    "out_of_hours": (
        "minutes, in all, of emergencies begun on a closed day, or in a room that had stood "
        f"empty for over {CALLED_OUT} minutes while closed. They are not overtime"
    ),
}
_DATA_NEEDED = {
    "first_on_time": "planned starts",
    "tardiness": "planned starts",
    "cancelled": "a column that says which cases were cancelled",
    "emergency_wait": "emergencies with an arrival",
}


def words(frames: Frames) -> StudyWords:
    """Return the kpis study's text, and its charts by room and by week."""
    overall, rooms, weeks = frames["overall"], _in_regular_use(frames), frames["by_week"]
    seldom_used = [room for room in frames["by_room"]["room"] if room not in rooms["room"]]
    left_out = (
        f"The chart and the summary leave out rooms with few cases: {listed(seldom_used, 12)}. The "
        "table has them."
    )

    names = [*map(the_room, rooms["room"])]
    late = {name: rooms[name] for name in ("tardiness", "overtime")}
    trend = {"utilisation": weeks["utilisation"], "first on time": weeks["first_on_time"]}
    weeks_axis = theme.axis(type="category", nticks=4, tickangle=0)
    axes = weeks_axis, theme.axis("per cent", rangemode="tozero")

    return StudyWords(
        title="Key figures",
        summary=list(_summary(overall.row(0, named=True), rooms)),
        units=dict.fromkeys(("first_on_time", "utilisation", "cancelled"), "(%)")
        | dict.fromkeys(
            ("turnover", "overtime", "tardiness", "emergency_wait", "out_of_hours"), "(min)"
        ),
        charts={
            "rooms": charts.bars("Running late, by room", names, late, "mean minutes"),
            "weeks": charts.lines("By week", weeks["week"], trend, *axes),
        },
        method=[
            f"{name.replace('_', ' ').capitalize()}: {text}." for name, text in DEFINITIONS.items()
        ]
        + ([left_out] if seldom_used else []),
    )


def _in_regular_use(frames: Frames) -> pl.DataFrame:
    """Return the rooms' figures, without rooms that have under a quarter of the median cases.

    In those rooms, one odd day would decide the means.
    """
    return frames["by_room"].filter(pl.col("cases") >= pl.col("cases").median() / 4)


def _summary(overall: Row, rooms: pl.DataFrame) -> Iterator[str]:
    """Yield the main figures in sentences, and which of them the list has no data for."""
    if overall["utilisation"] is None:
        yield "The list has no finished case in staffed hours, so there is nothing to measure yet."
        return
    worst = rooms.sort("overtime", nulls_last=False).row(-1, named=True)
    the_most = f"; {the_room(worst['room'])} the most, at {worst['overtime'] or 0:.0f}"
    yield (
        f"The rooms are in use for {overall['utilisation']:.0f}% of their hours, and run "
        f"{overall['overtime']:.0f} minutes past closing on average"
        f"{the_most if worst['overtime'] is not None else ''}."
    )
    phrases = {
        "first_on_time": "{:.0f}% of first cases begin on time",
        "tardiness": "electives begin {:.0f} minutes late on average",
        "cancelled": "{:.1f}% are cancelled on the day",
    }
    if sentence := listed(
        text.format(overall[name]) for name, text in phrases.items() if overall[name] is not None
    ):
        yield f"{sentence[0].upper()}{sentence[1:]}."
    if overall["emergency_wait"] is not None:
        yield f"Emergencies wait {overall['emergency_wait']:.0f} minutes on average."
    if overall["out_of_hours"]:
        yield f"Emergencies out of hours took {overall['out_of_hours'] / 60:,.1f} hours in all."
    if missing := [name for name in _DATA_NEEDED if overall[name] is None]:
        needs = (f"{name.replace('_', ' ')} needs {_DATA_NEEDED[name]}" for name in missing)
        yield f"Not measured: {'; '.join(needs)}."


_HEADLINES = {
    "utilisation": ("Staffed time in use", "{:.0f}%", False),
    "first_on_time": ("First cases on time", "{:.0f}%", False),
    "tardiness": ("An elective begins late by", "{:.0f} min", True),
    "overtime": ("Overtime, a room and day", "{:.0f} min", True),
}
"""For each headline figure: its label, its number format, and whether more is worse."""


def key_figures(study: Study) -> list[Block]:
    """Return a tile with the trend of each headline figure, and the three worst rooms for each."""
    overall, weeks = study.frames["overall"].row(0, named=True), study.frames["by_week"]
    rooms = _in_regular_use(study._shown)
    tiles, lines = [], []
    for name, (label, form, more_is_worse) in _HEADLINES.items():
        if overall[name] is None:
            tiles.append(Tile(label, "not known", Text("")))
            continue
        values = weeks[name].drop_nulls().to_numpy()
        trend = Text("")
        if len(values) > 1:
            early, late = (form.format(half.mean()) for half in np.array_split(values, 2))
            trend = Text(
                "steady" if early == late else f"{early} in the earlier weeks, {late} in the later"
            )
        tiles.append(Tile(label, form.format(overall[name]), trend))
        worst = rooms.drop_nulls(name).sort(name, descending=more_is_worse).head(3)
        worst_rooms = (
            f"{room_name(room)} ({form.format(value)})"
            for room, value in worst.select("room", name).rows()
        )
        lines.append(f"{label}: {listed(worst_rooms)}.")
    return [Tiles(tiles), Items("The rooms that do worst", lines if len(rooms) > 3 else [])]
