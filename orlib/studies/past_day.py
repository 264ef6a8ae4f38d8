"""One past day as a study's worker receives it, and the rows that the worker sends back."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from orlib.model.case import Case
from orlib.model.day import At, Day
from orlib.model.hospital import Hospital
from orlib.model.view import make_day
from orlib.scoring.score import Score
from orlib.search.solve import Solution, solve_as_a_step

Row = dict[str, Any]


@dataclass(frozen=True)
class PastDay:
    """One day's cases and settings, and the seconds that a search on it may take."""

    date: dt.date | None
    cases: tuple[Case, ...]
    hospital: Hospital
    time_limit: float

    def view(self, at: At, **tables: Mapping[str, Any]) -> Day:
        """Return a view of the day, with the settings in `tables` changed.

        As in the paper, the view knows when each running case will end.
        """
        hospital = self.hospital.replace(**tables) if tables else self.hospital
        return make_day(self.cases, hospital, at, date=self.date, known_ends=True)

    def solve(self, day: Day, keep_order: bool = False) -> Solution:
        """Search for the best schedule of a view, within the time limit."""
        return solve_as_a_step(day, self.time_limit, keep_order)


def figures(score: Score) -> Row:
    """Return a schedule's figures as a row. The stakeholders' columns are unweighted penalties."""
    return {
        "status": score.status if isinstance(score, Solution) else None,
        "total": float(score.total),
        "broken_rules": len(score.clashes),
        "cancellations": score.cancellations,
        **score.penalties,
    }
