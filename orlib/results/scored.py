"""A schedule with its score."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import polars as pl

from orlib.advice.decision import decision_table
from orlib.advice.instructions import emergency_waits, instructions, running_cases
from orlib.display.blocks import Block, Heading, Items, Shown, Text
from orlib.errors import plural
from orlib.model.clock import clock
from orlib.model.day import Day
from orlib.scoring.score import Score
from orlib.scoring.violations import Violation

_COLUMNS = ("case", "room", "start", "end", "state")


@dataclass(frozen=True, repr=False)
class ScoredSchedule(Shown, Score):
    """A schedule, with its `total`, `penalties`, `costs`, `violations`, `clashes` and `charges`."""

    @classmethod
    def standing_on(cls, day: Day) -> ScoredSchedule:
        return ScoredSchedule(day, day.standing, frozenset(day.rooms))

    @classmethod
    def of(cls, score: Score) -> ScoredSchedule:
        return ScoredSchedule(score.day, score.starts, score.rooms)

    @cached_property
    def advice(self) -> list[str]:
        """What to do, with the reason."""
        return list(instructions(self))

    @property
    def emergencies(self) -> list[str]:
        """Each emergency's wait, and the time left to its deadline."""
        return list(emergency_waits(self, self.day.rooms))

    def to_frame(self) -> pl.DataFrame:
        """A row per case in view."""
        return pl.DataFrame(self._rows(), schema=dict.fromkeys(_COLUMNS, pl.String))

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            **heading_of(self.day),
            "total": rounded(self.total),
            "penalties": {who: rounded(penalty) for who, penalty in self.penalties.items()},
            "cancellations": self.cancellations,
            "movement": self.movement,
            "violations": self.violations,
            "clashes": [_clash(clash) for clash in self.clashes],
            "emergencies": self.emergencies,
            "schedule": self._rows(),
        }

    def _rows(self) -> list[dict[str, str | None]]:
        rows = []
        for op in self.day.operations:
            start = self.starts[op.id]
            times = (
                (None, None) if start is None else (clock(start), clock(start + op.minutes_in_room))
            )
            rows.append(dict(zip(_COLUMNS, (op.id, op.room, *times, self.state(op)), strict=True)))
        return rows

    def _blocks(self) -> list[Block]:
        name = "standing" if self.starts == self.day.standing else "this schedule"
        broken = plural(len(self.clashes), "broken rule") if self.clashes else "no rule is broken"
        return [
            Heading(f"{self.day.title}: {name.removesuffix(' schedule')} schedule"),
            Text(f"Total {self.total:.2f}; {broken}.", "warning" if self.clashes else "plain"),
            decision_table({name: self}),
            *self._facts(),
        ]

    def _elsewhere(self) -> Iterator[Block]:
        if (count := len(self.clashes) - len(self.own_clashes)) > 0:
            yield Text(f"Other rooms still break {plural(count, 'rule')}.", "quiet")

    def _facts(self) -> Iterator[Block]:
        yield Items("Broken rules", [clash.text for clash in self.clashes], "warning")
        yield Items("Emergencies", self.emergencies)
        yield Items("Running", running_cases(self.day, self.day.rooms))
        yield Items(
            "Among cases that have started, so not counted",
            [past.text for past in self.history],
            "quiet",
        )


def heading_of(day: Day) -> dict[str, str | None]:
    return {"date": day.date.isoformat() if day.date else None, "at": day.at_text}


def rounded(number: float) -> float:
    return round(number, 9)


def _clash(clash: Violation) -> dict[str, Any]:
    facts = {key: value for key, value in asdict(clash).items() if key != "is_overload"}
    return facts | {"start": clock(clash.start), "end": clock(clash.end)}
