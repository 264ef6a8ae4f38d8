"""A workspace's log, calls and kept scenarios, as frames."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from orlib.model.clock import since_midnight
from orlib.model.frames import TIME
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.shown import known
from orlib.workspace.calls import Call, call_to_make
from orlib.workspace.decisions import Entry
from orlib.workspace.scenario import Scenario


def log_frame(log: Sequence[Entry]) -> pl.DataFrame:
    """Return a row for each decision in the log."""
    rows = [(e.when, e.action, e.about, e.total, e.broken_rules) for e in log]
    schema = {"when": str, "decision": str, "cases": str, "total": float, "broken_rules": int}
    return pl.DataFrame(rows, schema=schema, orient="row")


def calls_frame(calls: Iterable[Call]) -> pl.DataFrame:
    """Return a row for each call, with the case's room and start now and as last told."""
    rows = [
        (
            call.case,
            call.now.room,
            since_midnight(call.now.start),
            call.before and call.before.room,
            since_midnight(call.before.start if call.before else None),
            call_to_make(call),
        )
        for call in calls
    ]
    schema = {"case": str, "room": str, "start": TIME, "told_room": str, "told_start": TIME}
    return pl.DataFrame(rows, {**schema, "call": str}, orient="row")


def comparison_frame(kept: Mapping[str, Scenario]) -> pl.DataFrame:
    """Return a row for each kept scenario, about the schedule that it shows.

    The stakeholders' columns hold unweighted penalties, which can be compared across priorities.
    The last columns are simulated, and are empty where nothing is to come.
    """
    figures = ("missed_deadline", "emergency_wait", "elective_delay", "overtime")

    def simulated(scenario: Scenario) -> list[float | None]:
        played = scenario.played
        return [known(played.after.summary()[name]) if played else None for name in figures]

    rows = [
        (
            name,
            scenario.shown.day.title,
            scenario.shown_name,
            scenario.shown.total,
            len(scenario.shown.clashes),
            scenario.shown.cancellations,
            *scenario.shown.penalties.values(),
            *simulated(scenario),
        )
        for name, scenario in kept.items()
    ]
    schema = {"scenario": str, "day": str, "schedule": str, "total": float}
    schema |= {
        "broken_rules": int,
        "cancellations": int,
        **dict.fromkeys((*STAKEHOLDERS, *figures), float),
    }
    return pl.DataFrame(rows, schema=schema, orient="row")
