"""The public function `check`, and its result: a schedule with its score."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import polars as pl

from orlib.model.clock import LATEST, ClockTime, clock, minutes_of
from orlib.model.day import Day
from orlib.model.frames import as_times, with_clock_times
from orlib.scoring.score import Score
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.scoring.violations import Violation, misplaced
from orlib.search.sentences import emergency_waits, instructions
from orlib.shown import Shown, heading_of, known, rounded
from orlib.simulation.effects import Comparison
from orlib.simulation.evidence import against_leaving
from orlib.simulation.played import Played
from orlib.simulation.sentences import how_it_compares, warnings


@dataclass(frozen=True, repr=False)
class ScoredSchedule(Shown, Score):
    """A schedule with its `total`, `penalties`, `costs`, `violations`, `clashes` and `charges`."""

    _is_simulated: ClassVar[bool] = False
    """Whether the schedule was chosen by simulation, and so is shown by its mean penalties."""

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
        return against_leaving(self.as_schedule())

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

    def _played_out(self) -> dict[str, Any] | None:
        """Return the JSON on how the schedule plays out, or `None` if nothing is to come."""
        if (played := self.played_out) is None:
            return None
        runs = {"standing": played.before, "schedule": played.after}
        figures = {
            name: {key: known(mean) for key, mean in run.summary().items()}
            | {"penalties": {who: known(mean) for who, mean in run.penalties.items()}}
            for name, run in runs.items()
        }
        return {"verdict": played.verdict, "harm": self.harm, **figures}

    @property
    def emergencies(self) -> list[str]:
        """A sentence on each unfinished emergency's wait, and the time left to its deadline."""
        return list(emergency_waits(self, self.day.rooms))

    def to_frame(self) -> pl.DataFrame:
        """Return a row per case in view, with its `room`, `start`, `end` and `state`."""
        rows = []
        for op in self.day.operations:
            start = self.starts[op.id]
            end = None if start is None else start + op.minutes_in_room
            rows.append((op.id, op.room, start, end, self.state(op)))
        schema = {"case": str, "room": str, "start": int, "end": int, "state": str}
        return pl.DataFrame(rows, schema, orient="row").with_columns(as_times("start", "end"))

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
            "schedule": with_clock_times(ScoredSchedule.to_frame(self)).to_dicts(),
        }


class MadeByHand(ScoredSchedule):
    """A schedule that a person made. orlib does not know their reasons, so it gives none."""

    @cached_property
    def advice(self) -> list[str]:
        """A sentence for each case that changes, which says what to do."""
        return list(instructions(self, with_reasons=False))


def _clash(clash: Violation) -> dict[str, Any]:
    """Return a broken rule in its JSON form."""
    facts = {key: value for key, value in asdict(clash).items() if key != "is_overload"}
    return facts | {"start": clock(clash.start), "end": clock(clash.end)}


def judged(schedules: Mapping[str, Score]) -> dict[str, Score | Played]:
    """Return what a decision table shows of each schedule: its score, or else its runs.

    If any of them was chosen by simulation, all are simulated, so that they can be compared.
    """
    scored = {name: one for name, one in schedules.items() if isinstance(one, ScoredSchedule)}
    chosen = next((one.played_out for one in scored.values() if one._is_simulated), None)
    if chosen is None:
        return dict(schedules)
    runs = {name: one.played_out or chosen for name, one in scored.items() if name != "standing"}
    return {name: runs[name].after if name in runs else chosen.before for name in schedules}


def decision_frame(schedules: Mapping[str, Score]) -> pl.DataFrame:
    """Return a row per schedule and stakeholder, with its priority, penalty and cost."""
    rows = [
        (name, who, float(score.day.hospital.weight(who)), score.penalties[who], score.costs[who])
        for name, score in judged(schedules).items()
        for who in STAKEHOLDERS
    ]
    names = ["schedule", "stakeholder", "priority", "penalty", "cost"]
    return pl.DataFrame(rows, schema=names, orient="row")


def _minutes(start: Any, case: str) -> int:
    """Return a start in minutes. A number is that already, also as a cvxpy expression's value."""
    number = start.item() if isinstance(start, np.ndarray | np.generic) else start
    is_minutes = type(number) in (int, float) and 0 <= number < LATEST
    return round(number) if is_minutes else minutes_of(start, case)


def check(day: Day, starts: Mapping[str, ClockTime | float | None] | None = None) -> ScoredSchedule:
    """Score the standing schedule, or that schedule with some starts changed.

    Parameters
    ----------
    day
        The view of the day.
    starts
        New starts for some waiting cases, by case, as clock times or as minutes from midnight.
        `None` cancels a case.

    Returns
    -------
    ScoredSchedule
        The schedule with its score, even if it breaks rules.

    Raises
    ------
    InputError
        If a case in `starts` is not waiting, or a start is not a time.

    Examples
    --------
    >>> orlib.check(day, {"C01-13": None}).cancellations
    1
    """
    changed = {}
    for case, start in (starts or {}).items():
        op = day.waiting_named(case)
        changed[op.id] = None if start is None else _minutes(start, op.id)
    kind = MadeByHand if changed else ScoredSchedule
    return kind(day, {**day.standing, **changed}, frozenset(day.rooms))
