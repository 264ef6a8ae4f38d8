"""The kpis study in words and charts."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from orlib.present.blocks import Chart
from orlib.present.plots import charts, theme
from orlib.results.study import StudyWords
from orlib.studies.kpis import ON_TIME
from orlib.studies.past_day import Row
from orlib.studies.tally import Frames

DEFINITIONS = {
    "first_on_time": (
        f"per cent of rooms' first planned electives that begin at most {ON_TIME} minutes late"
    ),
    "turnover": "mean minutes from one patient out to the next one in. A gap is left out as a "
    "chosen "
    "break if the next case was not yet due, by its announced start, readiness or arrival, when "
    "the "
    "room was ready for it; so is an overlap in the log",
    "utilisation": "per cent of the opening hours of the rooms in use with a patient in the room. "
    "A room's day is shared among its specialties by their minutes",
    "overtime": "mean minutes by which a room's last case ends after closing, per room and day, "
    "counted for that case's specialty",
    "tardiness": (
        "mean minutes by which an elective begins after its planned start; early counts as 0"
    ),
    "cancelled": (
        "per cent of electives cancelled on the day, or at a time that the list does not give"
    ),
    "emergency_wait": "mean minutes from an emergency's arrival to its start",
    "recovery_peak": "the most patients in recovery that any of these cases found, counting "
    "itself. "
    "Stays are the model's, not measured",
}


def words(frames: Frames) -> StudyWords:
    overall, rooms, weeks = frames["overall"], frames["by_room"], frames["by_week"]

    def per_room(title: str, unit: str, *names: str) -> Chart:
        series = {name: rooms[name].to_list() for name in names}
        return Chart(lambda: charts.bars(title, [f"room {r}" for r in rooms["room"]], series, unit))

    trend = {
        n.replace("_", " "): (weeks["week"].to_list(), weeks[n].to_list())
        for n in ("utilisation", "first_on_time")
    }
    axes = theme.axis(type="category"), theme.axis("per cent", rangemode="tozero")

    return StudyWords(
        title="Key figures",
        summary=list(_summary(overall.row(0, named=True), rooms)),
        units=dict.fromkeys(("first_on_time", "utilisation", "cancelled"), "(%)")
        | dict.fromkeys(("turnover", "overtime", "tardiness", "emergency_wait"), "(min)"),
        charts={
            "rooms": per_room("Running late, by room", "mean minutes", "tardiness", "overtime"),
            "weeks": Chart(lambda: charts.lines("By week", trend, *axes)),
        },
        method=[
            f"{name.replace('_', ' ').capitalize()}: {text}." for name, text in DEFINITIONS.items()
        ],
    )


def _summary(overall: Row, rooms: pl.DataFrame) -> Iterator[str]:
    if overall["utilisation"] is None:
        yield "The list has no finished case, so there is nothing to measure yet."
        return
    worst = rooms.sort("overtime", nulls_last=False).row(-1, named=True)
    yield (
        f"The rooms are in use for {overall['utilisation']:.0f}% of their hours, and run "
        f"{overall['overtime']:.0f} minutes past closing on average; room {worst['room']} the "
        "most, "
        f"at {worst['overtime']:.0f}."
    )
    if overall["tardiness"] is not None:
        yield (
            f"{overall['first_on_time']:.0f}% of first cases begin on time, electives begin "
            f"{overall['tardiness']:.0f} minutes late on average, and "
            f"{overall['cancelled']:.1f}% are cancelled on the day."
        )
    if overall["emergency_wait"] is not None:
        yield f"Emergencies wait {overall['emergency_wait']:.0f} minutes on average."
