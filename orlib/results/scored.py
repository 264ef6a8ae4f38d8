"""A schedule with its score, as a result, and the helpers that the other results share."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import polars as pl

from orlib.model.case import Case
from orlib.model.change import Change, cases_after
from orlib.model.clock import clock
from orlib.model.day import Day
from orlib.model.view import view_with
from orlib.results.shown import Shown
from orlib.scoring.score import Score
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.scoring.violations import Violation, misplaced
from orlib.sentences.advice import call
from orlib.sentences.effects import how_it_compares, warnings
from orlib.sentences.schedules import emergency_waits, instructions
from orlib.simulation.effects import Comparison
from orlib.simulation.evidence import against_leaving

_COLUMNS = ("case", "room", "start", "end", "state")


@dataclass(frozen=True, repr=False)
class ScoredSchedule(Shown, Score):
    """A schedule with its `total`, `penalties`, `costs`, `violations`, `clashes` and `charges`."""

    @classmethod
    def standing_on(cls, day: Day) -> ScoredSchedule:
        """Return the schedule that stands if nobody decides.

        Parameters
        ----------
        day
            The view of the day.

        Returns
        -------
        ScoredSchedule
            The standing schedule of all the rooms.
        """
        return ScoredSchedule(day, day.standing, frozenset(day.rooms))

    @classmethod
    def of(cls, score: Score) -> ScoredSchedule:
        """Return a score as a result that can be shown.

        Parameters
        ----------
        score
            Any scored schedule.

        Returns
        -------
        ScoredSchedule
            The same day, starts and rooms.
        """
        return ScoredSchedule(score.day, score.starts, score.rooms)

    @cached_property
    def clashes(self) -> tuple[Violation, ...]:
        """Every broken rule of the whole day, in order of time."""
        # The searches choose only starts, so `Score` leaves out the cases in a wrong room.
        clashes = (*super().clashes, *misplaced(self.day, self.starts))
        return tuple(sorted(clashes, key=lambda clash: clash.start))

    @cached_property
    def advice(self) -> list[str]:
        """A sentence for each case that changes, which says what to do and why."""
        return list(instructions(self))

    @cached_property
    def played_out(self) -> Comparison | None:
        """The simulated day with this schedule and left alone, or `None` if nothing is to come."""
        if self.day.at == "hindsight" or not self.day.waiting:
            return None
        return against_leaving(self)

    @property
    def harm(self) -> str | None:
        """Why the schedule is only applied with `anyway`, or `None` if nothing speaks against it.

        It is harmful if it plays out worse than leaving the day alone, or puts a deadline at more
        risk than advice may.
        """
        played = self.played_out
        if played is None or not (played.verdict == "worse" or played.adds_lateness):
            return None
        late = warnings(played) or ["It puts a deadline at more risk."] * played.adds_lateness
        return " ".join([*late, how_it_compares(played)])

    @property
    def emergencies(self) -> list[str]:
        """A sentence on each unfinished emergency's wait, and the time left to its deadline."""
        return list(emergency_waits(self, self.day.rooms))

    def to_frame(self) -> pl.DataFrame:
        """Return a row per case in view, with its `room`, `start`, `end` and `state`."""
        return pl.DataFrame(self._rows(), schema=dict.fromkeys(_COLUMNS, pl.String))

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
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
        """Return each case's name, room, start, end and state. A cancelled case has no times."""
        rows = []
        for op in self.day.operations:
            start = self.starts[op.id]
            times = (
                (None, None) if start is None else (clock(start), clock(start + op.minutes_in_room))
            )
            rows.append(dict(zip(_COLUMNS, (op.id, op.room, *times, self.state(op)), strict=True)))
        return rows


class MadeByHand(ScoredSchedule):
    """A schedule that a person made. orlib does not know their reasons, so it gives none."""

    @cached_property
    def advice(self) -> list[str]:
        """A sentence for each case that changes, which says what to do."""
        return list(instructions(self, with_reasons=False))


@dataclass(frozen=True, repr=False)
class ScheduleAfterChanges(ScoredSchedule):
    """The schedule that stands after some changes.

    Accepting it announces only those changes and not every start, so that a room that is free early
    can still go on.
    """

    changes: tuple[Change, ...]
    seen: Day
    """The view before the changes."""

    @classmethod
    def after(
        cls, seen: Day, changes: Sequence[Change], rooms: Iterable[str]
    ) -> ScheduleAfterChanges:
        """Return the schedule of `rooms` after the changes are made to the view `seen`."""
        day = view_with(seen, cases_after(seen, changes))
        # The day keeps the old standing starts, so that plots and sums compare with those.
        return cls(
            day.standing_as(seen.standing), day.standing, frozenset(rooms), tuple(changes), seen
        )

    @cached_property
    def advice(self) -> list[str]:
        """The call to make for each change."""
        return [call(self.seen, change, self.changes) for change in self.changes]

    @property
    def harm(self) -> None:
        """Nothing, because these changes were chosen by simulating them."""

    def as_changes(self) -> list[Change]:
        return list(self.changes)

    def announced_cases(self) -> tuple[Case, ...]:
        return self.day.cases


def heading_of(day: Day) -> dict[str, str | None]:
    """Return the `date` and `at` with which a result's JSON begins."""
    return {"date": day.date.isoformat() if day.date else None, "at": day.at_text}


def rounded(number: float) -> float:
    """Round a number for JSON, so that floating-point noise does not show."""
    return round(number, 9)


def known(number: float, digits: int = 4) -> float | None:
    """Round a figure for JSON, where one that is not known is null."""
    return None if math.isnan(number) else round(number, digits)


def _clash(clash: Violation) -> dict[str, Any]:
    """Return a broken rule in its JSON form."""
    facts = {key: value for key, value in asdict(clash).items() if key != "is_overload"}
    return facts | {"start": clock(clash.start), "end": clock(clash.end)}


def decision_frame(schedules: Mapping[str, Score]) -> pl.DataFrame:
    """Return a row per schedule and stakeholder, with its priority, penalty and cost."""
    rows = [
        (name, who, float(score.day.hospital.weight(who)), score.penalties[who], score.costs[who])
        for name, score in schedules.items()
        for who in STAKEHOLDERS
    ]
    names = ["schedule", "stakeholder", "priority", "penalty", "cost"]
    return pl.DataFrame(rows, schema=names, orient="row")
