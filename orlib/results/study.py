"""What a study of many days found."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import polars as pl

from orlib.display.blocks import Block, Chart, Heading, Items, Shown, Table, Text
from orlib.errors import plural
from orlib.model.hospital import Hospital
from orlib.plots.public import as_figure

if TYPE_CHECKING:
    from orlib.plots.figure import Figure

STATUSES = {
    "optimal": "proven",
    "feasible": "out_of_time",
    "infeasible": "infeasible",
    "unknown": "no_schedule",
}
_MOST_ROWS = 40


@dataclass(frozen=True, kw_only=True, repr=False)
class Results:
    title: str
    summary: Sequence[str]
    """A few sentences, computed from the frames."""
    frames: Mapping[str, pl.DataFrame]
    """The first is the main table. `days`, where there is one, has each day's own figures."""
    charts: Mapping[str, Chart]
    method: Sequence[str]
    details: Sequence[str] = ("days",)
    """The frames that are too long to show."""
    units: Mapping[str, str] = field(default_factory=dict)
    """By column, for a table's header."""
    calibrated: Hospital | None = None
    """The settings that the study arrives at, if any."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Study(Shown, Results):
    """A `summary` in sentences, polars `frames` and plotly `plots`, each by name."""

    name: str
    period: str
    source: str
    hospital: Hospital
    assumed: Sequence[str]
    searches: Mapping[str, int]
    """How many searches ended with each status."""
    failures: Mapping[str, str] = field(default_factory=dict)
    """Why each of these days is left out."""

    @cached_property
    def plots(self) -> dict[str, Figure]:
        return {name: as_figure(chart.make()) for name, chart in self.charts.items()}

    @property
    def status(self) -> str:
        if not any(self.searches.values()):
            return "No search of the department was needed."
        counts = (f"{self.searches[s]:,} {word.replace('_', ' ')}" for s, word in STATUSES.items())
        return (
            f"Of {plural(sum(self.searches.values()), 'search', 'searches')}: {', '.join(counts)}."
        )

    def to_frame(self) -> pl.DataFrame:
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

    def _table(self, frame: pl.DataFrame) -> Table:
        filled = (name for name in frame.columns if frame[name].count())
        named = (
            pl.col(name).alias(f"{name} {self.units.get(name, '')}".strip()) for name in filled
        )
        return Table.of(frame.select(named).head(_MOST_ROWS))

    def _blocks(self, with_summary: bool = True) -> list[Block]:
        failed = [f"{day}: {why}" for day, why in self.failures.items()]
        blocks: list[Block] = [Heading(self.title if with_summary else "Results")]
        blocks += [Text(text) for text in self.summary if with_summary]
        blocks += [Items("Days that failed, and are left out", failed, "warning")]
        for index, (name, frame) in enumerate(self.frames.items()):
            if name not in self.details and len(frame):
                blocks += [Heading(name.replace("_", " ").capitalize(), 3)] * bool(index)
                blocks.append(self._table(frame))
                more = f"The first {_MOST_ROWS} of {len(frame):,} rows."
                blocks += [Text(more, "quiet")] * (len(frame) > _MOST_ROWS)
            blocks += [] if index else self.charts.values()
        return [*blocks, Items("Method", [*self.method, self.status], "quiet")]
