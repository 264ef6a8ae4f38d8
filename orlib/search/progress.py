"""What the search for an optimum reports while it runs, and how it can end.

This module imports neither numba nor cvxpy, so that a page can use it without loading them.
"""

from dataclasses import dataclass
from typing import Literal

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class Progress:
    """A report on how far a running search has come."""

    best: float | None
    """The lowest total so far of a schedule that meets every rule."""
    bound: float | None
    """A lower bound: no schedule that meets every rule has a lower total."""
    elapsed: float
    """The seconds since the search began."""

    def __str__(self) -> str:
        best = "no schedule yet" if self.best is None else f"best {self.best:.2f}"
        bound = "" if self.bound is None else f", none below {self.bound:.2f}"
        return f"{best}{bound}, {self.elapsed:.1f} s"
