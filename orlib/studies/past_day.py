"""One day as a worker gets it, and the rows that it sends back."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from orlib.model.case import Case
from orlib.model.day import At, Day
from orlib.model.hospital import Hospital
from orlib.model.view import make_day
from orlib.results.solution import Solution
from orlib.schedules.solve import solve_as_a_step
from orlib.scoring.score import Score

Row = dict[str, Any]


@dataclass(frozen=True)
class PastDay:
    date: dt.date | None
    cases: tuple[Case, ...]
    hospital: Hospital
    time_limit: float

    def view(self, at: At, **tables: Mapping[str, Any]) -> Day:
        """With known ends, as in the paper, and with some settings changed."""
        hospital = self.hospital.replace(**tables) if tables else self.hospital
        return make_day(self.cases, hospital, at, date=self.date, known_ends=True)

    def solve(self, day: Day, keep_order: bool = False) -> Solution:
        return solve_as_a_step(day, self.time_limit, keep_order)


def figures(score: Score) -> Row:
    """The stakeholders' columns are unweighted penalties."""
    return {
        "status": score.status if isinstance(score, Solution) else None,
        "total": float(score.total),
        "broken_rules": len(score.clashes),
        "cancellations": score.cancellations,
        **score.penalties,
    }
