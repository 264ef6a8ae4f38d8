"""A workspace's log, calls and kept scenarios, as frames."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from orlib.model.clock import clock
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.workspace.calls import Call, call_to_make
from orlib.workspace.decisions import Entry
from orlib.workspace.record import Told
from orlib.workspace.scenario import Scenario


def log_frame(log: Sequence[Entry]) -> pl.DataFrame:
    rows = [(e.when, e.action, e.about, e.total, e.broken_rules) for e in log]
    schema = {"when": str, "decision": str, "cases": str, "total": float, "broken_rules": int}
    return pl.DataFrame(rows, schema=schema, orient="row")


def calls_frame(calls: Iterable[Call]) -> pl.DataFrame:
    def time(told: Told | None) -> str | None:
        return None if told is None or told.start is None else clock(told.start)

    rows = [
        (
            call.case,
            call.now.room,
            time(call.now),
            call.before and call.before.room,
            time(call.before),
            call_to_make(call),
        )
        for call in calls
    ]
    names = "case", "room", "start", "told_room", "told_start", "call"
    return pl.DataFrame(rows, schema=dict.fromkeys(names, pl.String), orient="row")


def comparison_frame(kept: Mapping[str, Scenario]) -> pl.DataFrame:
    """The stakeholders' columns hold unweighted penalties, which compare across priorities."""
    rows = [
        (
            name,
            s.shown.day.title,
            s.shown_name,
            s.shown.total,
            len(s.shown.clashes),
            s.shown.cancellations,
            *s.shown.penalties.values(),
        )
        for name, s in kept.items()
    ]
    schema = {"scenario": str, "day": str, "schedule": str, "total": float}
    schema |= {"broken_rules": int, "cancellations": int, **dict.fromkeys(STAKEHOLDERS, float)}
    return pl.DataFrame(rows, schema=schema, orient="row")
