"""What a search reports on its way."""

from dataclasses import dataclass
from typing import Literal

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True)
class Progress:
    best: float | None
    """The lowest total so far of a schedule that meets every rule."""
    bound: float | None
    """No schedule that meets every rule has a lower total."""
    elapsed: float
    """Seconds."""

    def __str__(self) -> str:
        best = "no schedule yet" if self.best is None else f"best {self.best:.2f}"
        bound = "" if self.bound is None else f", none below {self.bound:.2f}"
        return f"{best}{bound}, {self.elapsed:.1f} s"
