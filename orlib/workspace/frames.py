"""A workspace's log and kept scenarios, as frames."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import polars as pl

from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.workspace.scenario import Entry, Scenario


def log_frame(log: Sequence[Entry]) -> pl.DataFrame:
    rows = [(e.when, e.action, e.about, e.total, e.broken_rules) for e in log]
    schema = {"when": str, "decision": str, "cases": str, "total": float, "broken_rules": int}
    return pl.DataFrame(rows, schema=schema, orient="row")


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
