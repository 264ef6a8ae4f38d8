"""The usual figures of a theatre department, from what really happened."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from orlib.model.day import Day, Operation
from orlib.model.view import as_the_hospital_spells, operation_in
from orlib.studies.past_day import PastDay, Row
from orlib.studies.runner import Runner
from orlib.studies.tally import Measured

ON_TIME = 5
_INDICATORS = (
    "first_on_time",
    "turnover",
    "utilisation",
    "overtime",
    "tardiness",
    "cancelled",
    "emergency_wait",
    "recovery_peak",
)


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
    done = [operation_in(day, c, "hindsight") for c in cases if c.room and c.actual_end is not None]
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
        blank = dict.fromkeys((*_INDICATORS, "used", "open"))
        rows.append(
            labels
            | blank
            | facts.get(case.id, {})
            | {"cancelled": 100 * off if on_the_list else None}
        )
    return rows


def kpis(runner: Runner) -> Measured:
    cases = runner.each(_day).with_columns(pl.col(*_INDICATORS, "used", "open").cast(pl.Float64))
    cases = cases.with_columns(week=pl.col("date").dt.strftime("%G-W%V").fill_null("the day"))
    sums = {name: pl.col(name).mean() for name in _INDICATORS} | {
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

    return Measured(
        {
            "overall": overall,
            "by_room": rooms,
            "by_specialty": by("specialty"),
            "by_week": weeks,
            "days": cases.group_by("date", maintain_order=True).agg(cases=pl.len(), **sums),
        }
    )
