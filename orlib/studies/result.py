"""The result of `orlib.study`: what a study measured, and its words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import polars as pl

from orlib.errors import Note, plural
from orlib.model.hospital import Hospital
from orlib.shown import Chart, Shown
from orlib.studies.unnamed import Unnamed

Frames = Mapping[str, pl.DataFrame]
STATUSES = {
    "optimal": "proven",
    "feasible": "out_of_time",
    "infeasible": "infeasible",
    "unknown": "no_schedule",
}
"""What a study calls each status with which a search can end."""


@dataclass(frozen=True)
class Measured:
    """What a study found, before any of it is put into words."""

    frames: Frames
    facts: Mapping[str, Any] = field(default_factory=dict)
    """The keyword arguments for the function that puts this study into words."""
    calibrated: Hospital | None = None
    """The hospital with the settings that the study fitted, if it fitted any."""


@dataclass(frozen=True, repr=False)
class StudyWords:
    """The parts of a study that are written for its reader: its title, sentences and charts."""

    title: str
    summary: Sequence[str]
    """A few sentences, computed from the frames."""
    charts: Mapping[str, Chart]
    method: Sequence[str]
    _layout: Sequence[Any] | None = None
    """The blocks to show in place of the frames and charts, where those need more than a table."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Study(Shown, StudyWords):
    """What a study of many days found: a `summary` in sentences, `frames` and `plots`."""

    frames: Frames
    """Polars frames. The first is the main table, and `days`, if any, has daily figures.

    They keep the names that the list and the scenarios use, which the sentences, charts and JSON
    may not.
    """
    calibrated: Hospital | None = None
    """The settings that the study arrives at, if any."""
    name: str
    period: str
    source: str
    hospital: Hospital
    assumed: Sequence[str]
    """Sentences on what had to be assumed."""
    searches: Mapping[str, int]
    """How many searches ended with each status."""
    failures: Mapping[str, str] = field(default_factory=dict)
    """The days that failed and are left out, each with the reason."""
    _unnamed: Unnamed
    _shown: Frames
    """The frames as they are printed, without names."""
    _reading: Sequence[Note] = ()
    """The notes from reading the case list."""
    _facts: Mapping[str, Any] = field(default_factory=dict)
    """The figures, other than the frames, from which its sentences were made."""
    _parts: Sequence[Study] = ()
    """The studies that this one only puts together, since they cannot be compared."""

    @cached_property
    def plots(self) -> dict[str, Any]:
        """The charts as plotly figures, by name."""
        return {name: chart.figure() for name, chart in self.charts.items()}

    @property
    def status(self) -> str:
        """A sentence that says how the searches ended."""
        if not (total := sum(self.searches.values())):
            return "No search of the department was needed."
        counts = (f"{self.searches[s]:,} {word.replace('_', ' ')}" for s, word in STATUSES.items())
        return f"Of {plural(total, 'search', 'searches')}: {', '.join(counts)}."

    def to_frame(self) -> pl.DataFrame:
        """Return the main table."""
        return next(iter(self.frames.values()))

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        plain = (pl.col(pl.Date).cast(pl.String), pl.col(pl.Float64).fill_nan(None).round(6))
        return {
            "study": self.name,
            "summary": list(self.summary),
            "searches": dict(self.searches),
            "failures": dict(self.failures),
            "method": list(self.method),
            "frames": {name: f.with_columns(plain).to_dicts() for name, f in self._shown.items()},
        }
