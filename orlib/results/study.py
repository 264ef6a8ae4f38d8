"""What a study of many days found."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from orlib.errors import plural
from orlib.model.hospital import Hospital
from orlib.results.shown import Chart, Shown

STATUSES = {
    "optimal": "proven",
    "feasible": "out_of_time",
    "infeasible": "infeasible",
    "unknown": "no_schedule",
}


@dataclass(frozen=True, kw_only=True, repr=False)
class StudyWords:
    title: str
    summary: Sequence[str]
    """A few sentences, computed from the frames."""
    charts: Mapping[str, Chart]
    method: Sequence[str]
    details: Sequence[str] = ("days",)
    """The frames that are too long to show."""
    units: Mapping[str, str] = field(default_factory=dict)
    """By column, for a table's header."""
    _headers: Mapping[str, str] = field(default_factory=dict)
    """By column, what a table calls it where its name would mislead."""
    _layout: Sequence[Any] | None = None
    """The blocks to show in place of the frames and charts, where those need more than a table."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Study(Shown, StudyWords):
    """A `summary` in sentences, polars `frames` and plotly `plots`, each by name."""

    frames: Mapping[str, pl.DataFrame]
    """The first is the main table. `days`, where there is one, has each day's own figures."""
    calibrated: Hospital | None = None
    """The settings that the study arrives at, if any."""
    name: str
    period: str
    source: str
    hospital: Hospital
    assumed: Sequence[str]
    searches: Mapping[str, int]
    """How many searches ended with each status."""
    failures: Mapping[str, str] = field(default_factory=dict)
    """Why each of these days is left out."""
    _reading: Sequence[str] = ()
    """The reader's notes on the list."""
    _facts: Mapping[str, Any] = field(default_factory=dict)
    """What its words were made from, beside the frames."""

    @cached_property
    def plots(self) -> dict[str, Any]:
        """Plotly figures, by name."""
        return {name: chart.figure() for name, chart in self.charts.items()}

    @property
    def status(self) -> str:
        """How the searches ended, in a sentence."""
        if not (total := sum(self.searches.values())):
            return "No search of the department was needed."
        counts = (f"{self.searches[s]:,} {word.replace('_', ' ')}" for s, word in STATUSES.items())
        return f"Of {plural(total, 'search', 'searches')}: {', '.join(counts)}."

    def to_frame(self) -> pl.DataFrame:
        """The main table."""
        return next(iter(self.frames.values()))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        plain = (pl.col(pl.Date).cast(pl.String), pl.col(pl.Float64).fill_nan(None).round(6))
        return {
            "study": self.name,
            "summary": list(self.summary),
            "searches": dict(self.searches),
            "failures": dict(self.failures),
            "method": list(self.method),
            "frames": {name: f.with_columns(plain).to_dicts() for name, f in self.frames.items()},
        }
