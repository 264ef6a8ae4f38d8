"""The kpis study: the usual figures of a theatre department, from what really happened."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import polars as pl

from orlib.errors import InputError, quoted, suggest
from orlib.model.case import Case
from orlib.model.day import Day, Operation
from orlib.model.rooms import site_of
from orlib.model.view import as_the_hospital_spells
from orlib.scoring.figures import RunTable, really_done
from orlib.studies.past_day import PastDay, Row
from orlib.studies.runner import Runner
from orlib.studies.tally import Measured

ON_TIME = 5
"""A first case is on time if it starts no more than this many minutes late."""
INDICATORS = (
    "first_on_time",
    "turnover",
    "utilisation",
    "overtime",
    "tardiness",
    "cancelled",
    "emergency_wait",
    "recovery_peak",
    "out_of_hours",
)


def kpis(runner: Runner, by: str | None = None) -> Measured:
    """Measure the key figures overall, and by site, room, specialty, week and day."""
    known = [name for name in runner.cases.in_minutes.columns if name != "case"]
    if by is not None and by not in known:
        remedy = f"Give it under keep when you read the list. {suggest(by, known)}"
        raise InputError.of(f"The list has no column {quoted(by)} to group by", remedy)
    cases = runner.each(case_rows).with_columns(
        pl.col(*INDICATORS, "used", "open").cast(pl.Float64)
    )
    origin = runner.cases.origin
    columns = {"cancelled", "cancelled_at", "cancel_reason", "status"}
    tells_cancellations = not origin.headers or columns & {*origin.headers}
    if not tells_cancellations and not runner.cases.in_minutes["cancelled"].any():
        cases = cases.with_columns(cancelled=pl.lit(None, pl.Float64))
    cases = cases.with_columns(week=pl.col("date").dt.strftime("%G-W%V").fill_null("the day"))
    sums = {name: pl.col(name).mean() for name in INDICATORS} | {
        "utilisation": (100 * pl.col("used").sum() / pl.col("open").sum()).fill_nan(None),
        "out_of_hours": pl.col("out_of_hours").sum(),
        "recovery_peak": pl.col("recovery_peak").max().cast(pl.Int64),
    }

    def grouped(label: str) -> pl.DataFrame:
        """Return the figures for each value of a column, with room 2 before room 10."""
        natural = (
            pl.col(label).str.replace_all(r"\d+", "").str.to_lowercase(),
            pl.col(label).str.len_chars(),
            label,
        )
        return cases.group_by(label).agg(cases=pl.col("is_case").sum(), **sums).sort(*natural)

    own = {}
    if by is not None:
        labels = runner.cases.in_minutes.select(
            "date", "case", pl.col(by).cast(pl.String).alias("own")
        )
        cases = cases.join(labels, ["date", "case"], "left", nulls_equal=True)
        own = {f"by_{by}": grouped("own").rename({"own": by})}
    return Measured(
        {
            "overall": cases.select(cases=pl.col("is_case").sum(), **sums),
            **({"by_site": grouped("site")} if cases["site"].n_unique() > 1 else {}),
            "by_room": grouped("room"),
            "by_specialty": grouped("specialty"),
            "by_week": grouped("week"),
            **own,
            "days": cases.group_by("date", maintain_order=True).agg(
                cases=pl.col("is_case").sum(), **sums
            ),
        }
    )


def case_rows(past: PastDay) -> list[Row]:
    """Return a row for each case of a past day, with what the case adds to each key figure.

    A figure of a whole room, such as its overtime, is in the row of the case that decides it.
    """
    day = past.view("hindsight")
    # Unlike the hindsight view, these figures count the night too.
    cases = list(as_the_hospital_spells(day.cases, day.hospital))
    rows = {
        case.id: _case_figures(case) | {"site": _site(day, case) or "not given"} for case in cases
    }
    went = sorted(really_done(day), key=lambda pair: pair[1])
    table = RunTable.of_one_run(day, went)
    for (op, _), wait, is_out in zip(went, table.waits[0], table.is_out_of_hours[0], strict=True):
        rows[op.id]["emergency_wait"] = None if np.isnan(wait) else float(wait)
        rows[op.id]["out_of_hours"] = op.length if is_out else None
    done = [op for op, _ in went]
    stays = [(_end(op), _end(op) + op.recovery_stay) for op in done]
    for op in (op for op in done if op.recovery_stay):
        rows[op.id]["recovery_peak"] = sum(comes <= _end(op) < goes for comes, goes in stays)
    for room, overtime in zip(day.rooms, table.overtime[0].tolist(), strict=True):
        listed = [c for c in cases if (c.planned_room or c.room) == room and _is_on_the_list(c)]
        in_room = [op for op in done if op.room == room]
        in_hours = (op for op in in_room if rows[op.id]["out_of_hours"] is None)
        work = [op for op in in_hours if not op.case.is_from_yesterday]
        for case, figures in _room_figures(day, room, in_room, work, listed):
            rows[case] |= figures
        if work and not day.rooms[room].is_closed:
            rows[max(work, key=_end).id]["overtime"] = overtime
    return list(rows.values())


def _site(day: Day, case: Case) -> str | None:
    """Return the site where a case was done, or else where it was to be done."""
    room = day.rooms.get(case.room or "")
    return room.site if room else site_of(case, day.rooms, day.hospital)


def _start(op: Operation) -> int:
    return op.standing or 0


def _end(op: Operation) -> int:
    return _start(op) + op.length


def _is_on_the_list(case: Case) -> bool:
    """Return whether a case is an elective that was not cancelled before the day."""
    return not case.emergency and not (case.was_called_off and (case.cancelled_at or 0) < 0)


def _case_figures(case: Case) -> Row:
    """Return a case's row, with only those figures filled in that depend on no other case."""
    start, is_done = case.actual_start or 0, case.actual_end is not None
    return dict.fromkeys((*INDICATORS, "used", "open")) | {
        "case": case.id,
        "is_case": not case.is_from_yesterday,
        "room": case.room or case.planned_room or "none",
        "specialty": case.specialty or "not given",
        "cancelled": (100 if case.was_called_off else 0) if _is_on_the_list(case) else None,
        "tardiness": max(start - case.planned, 0) if is_done and case.planned is not None else None,
    }


def _room_figures(
    day: Day, name: str, done: list[Operation], work: list[Operation], listed: list[Case]
) -> Iterator[tuple[str, Row]]:
    """Yield a room's figures, each with the id of the case in whose row it belongs.

    `done` has the cases that were done in the room, in order, and `work` those of them that were
    the day's work in hours. `listed` has the electives that were planned there. The room's staffed
    minutes, `open`, are shared among its cases in proportion to their lengths.
    """
    room = day.rooms[name]
    yield from _turnovers(day, work)
    is_wholly_off = bool(listed) and all(case.was_called_off for case in listed)
    if room.is_closed or not (work or is_wholly_off):
        return

    sessions = {(c.session_start, c.session_end) for c in (*listed, *(op.case for op in work))}
    spans = [(room.open if a is None else a, b) for a, b in sessions if b is not None]
    # Each staffed minute counts once, even where sessions or cases overlap.
    unused = np.unique(np.concatenate([np.arange(*s) for s in spans or [(room.open, room.close)]]))
    staffed_minutes = len(unused)
    minutes = sum(op.length for op in work)
    if not work:
        yield listed[0].id, {"open": staffed_minutes, "used": 0, "overtime": 0}
        return
    for op in done:
        is_used = (_start(op) <= unused) & (unused < _end(op))
        unused = unused[~is_used]
        share: float = 0
        if op in work:
            share = op.length / minutes if minutes else 1 / len(work)
        yield op.id, {"used": int(is_used.sum()), "open": staffed_minutes * share}

    if planned := [case.planned for case in listed if case.planned is not None]:
        yield work[0].id, {"first_on_time": 100 if _start(work[0]) <= min(planned) + ON_TIME else 0}


def _turnovers(day: Day, work: list[Operation]) -> Iterator[tuple[str, Row]]:
    """Yield the minutes for which a room was empty before each case, with that case's id.

    A gap is left out if the room had to wait for the case to be due.
    """
    free = None
    for op in work:
        if free is not None and _start(op) >= free:
            due = max(op.announced or 0, op.case.ready or 0, op.case.known_from)
            has_waited = free + day.hospital.day.turnover < due <= _start(op)
            if not has_waited:
                yield op.id, {"turnover": _start(op) - free}
        free = max(free or 0, _end(op))
