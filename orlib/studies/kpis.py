"""The usual figures of a theatre department, from what really happened."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from orlib.display.blocks import Chart
from orlib.model.day import Day, Operation
from orlib.model.view import as_the_hospital_spells, seen_alone
from orlib.plots import charts, theme
from orlib.results.study import Results
from orlib.studies.past_day import PastDay, Row
from orlib.studies.runner import Runner

ON_TIME = 5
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


def _room(day: Day, held: list[Operation]) -> Iterator[tuple[Operation, Row]]:
    room, free = day.rooms[held[0].room], None
    electives = (op for op in held if op.case.planned is not None)
    first = min(electives, key=lambda op: op.case.planned or 0, default=None)
    last = max(held, key=lambda op: (op.standing or 0) + op.length)
    minutes = sum(op.length for op in held)
    for op in held:
        case, start = op.case, op.standing or 0
        end, due = start + op.length, max(op.announced or 0, op.ready)
        follows = free is not None and start >= free and due <= free + day.hospital.day.turnover
        late = None if case.planned is None else max(start - case.planned, 0)
        yield (
            op,
            {
                "first_on_time": 100 * ((late or 0) <= ON_TIME) if op is first else None,
                "turnover": start - (free or 0) if follows else None,
                "used": max(min(end, room.close) - max(start, room.open, free or 0), 0),
                "open": (room.close - room.open)
                * (op.length / minutes if minutes else 1 / len(held)),
                "overtime": max(end - room.close, 0) if op is last else None,
                "tardiness": late,
                "emergency_wait": start - case.arrival
                if case.emergency and case.arrival is not None
                else None,
            },
        )
        free = max(free or 0, end)


def _day(past: PastDay) -> list[Row]:
    day = past.view("hindsight")
    # Unlike the hindsight view, these figures count the night too.
    cases = list(as_the_hospital_spells(day.cases, day.hospital))
    done = [seen_alone(day, c, "hindsight") for c in cases if c.room and c.actual_end is not None]
    done.sort(key=lambda op: op.standing or 0)
    stays = {op.id: (end := (op.standing or 0) + op.length, end + op.recovery_stay) for op in done}
    facts = {}
    for room in dict.fromkeys(op.room for op in done):
        for op, row in _room(day, [op for op in done if op.room == room]):
            peak = sum(comes <= stays[op.id][0] < goes for comes, goes in stays.values())
            facts[op.id] = row | {"recovery_peak": peak if op.recovery_stay else None}
    rows = []
    for case in cases:
        off = case.cancelled and case.actual_start is None
        on_the_list = not case.emergency and not (off and (case.cancelled_at or 0) < 0)
        labels = {"room": case.room or "none", "specialty": case.specialty or "not given"}
        blank = dict.fromkeys((*DEFINITIONS, "used", "open"))
        rows.append(
            labels
            | blank
            | facts.get(case.id, {})
            | {"cancelled": 100 * off if on_the_list else None}
        )
    return rows


def kpis(runner: Runner) -> Results:
    cases = runner.each(_day).with_columns(pl.col(*DEFINITIONS, "used", "open").cast(pl.Float64))
    cases = cases.with_columns(week=pl.col("date").dt.strftime("%G-W%V").fill_null("the day"))
    sums = {name: pl.col(name).mean() for name in DEFINITIONS} | {
        "utilisation": (100 * pl.col("used").sum() / pl.col("open").sum()).fill_nan(None),
        "recovery_peak": pl.col("recovery_peak").max().cast(pl.Int64),
    }

    def by(label: str) -> pl.DataFrame:
        natural = (
            pl.col(label).str.replace_all(r"\d+", "").str.to_lowercase(),
            pl.col(label).str.len_chars(),
            label,
        )
        return cases.group_by(label).agg(cases=pl.len(), **sums).sort(*natural)

    overall, rooms, weeks = cases.select(cases=pl.len(), **sums), by("room"), by("week")

    def per_room(title: str, unit: str, *names: str) -> Chart:
        series = {name: rooms[name].to_list() for name in names}
        return Chart(lambda: charts.bars(title, [f"room {r}" for r in rooms["room"]], series, unit))

    trend = {
        n.replace("_", " "): (weeks["week"].to_list(), weeks[n].to_list())
        for n in ("utilisation", "first_on_time")
    }
    axes = theme.axis(type="category"), theme.axis("per cent", rangemode="tozero")
    return Results(
        title="Key figures",
        summary=list(_summary(overall.row(0, named=True), rooms)),
        frames={
            "overall": overall,
            "by_room": rooms,
            "by_specialty": by("specialty"),
            "by_week": weeks,
            "days": cases.group_by("date", maintain_order=True).agg(cases=pl.len(), **sums),
        },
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
