"""How close a replay comes to what really happened."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from orlib.model.case import Case
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.model.view import view_with
from orlib.policies.replay import replay
from orlib.scoring.outcome import Outcome
from orlib.scoring.score import Score

_CLOSE_ENOUGH = 0.1
_SHARES_OF_A_TURNOVER = (0.9, 0.8)
_LEAST_ELECTIVES = 200
EVENING = 17 * 60


class Likeness(NamedTuple):
    """Means over some days, in minutes but for the last."""

    tardiness: float
    """An elective's."""
    overtime: float
    """A day's, in all rooms."""
    emergency_wait: float
    """Of those that arrived on the day, by night too."""
    rooms_at_work: float
    """At `EVENING`."""


def as_they_went(days: Sequence[Day]) -> Likeness:
    # The hindsight view leaves out the night's emergencies, and the list has them.
    done = [
        (case, case.actual_start, case.actual_end)
        for day in days
        for case in day.cases
        if case.actual_start is not None and case.actual_end is not None
    ]
    return _means([Score(day, day.standing, frozenset()) for day in days], done)


def replayed(days: Sequence[Day], hospital: Hospital, policy: str) -> Likeness:
    return of_replays([replay(view_with(day, hospital=hospital), policy) for day in days])


def of_replays(played: Sequence[Score]) -> Likeness:
    held = (pair for score in played for pair in score.going_ahead())
    return _means(played, [(op.case, start, start + op.minutes_in_room) for op, start in held])


def _means(scores: Sequence[Score], done: Sequence[tuple[Case, int, int]]) -> Likeness:
    starts = ((op.case.planned, start) for score in scores for op, start in score.going_ahead())
    late = [max(start - planned, 0) for planned, start in starts if planned is not None]
    arrivals = ((case.arrival, start) for case, start, _ in done if case.emergency)
    waits = [start - arrival for arrival, start in arrivals if arrival is not None and arrival >= 0]
    return Likeness(
        tardiness=fmean(late or [0]),
        overtime=fmean(Outcome(score).overtime for score in scores),
        emergency_wait=fmean(waits or [0]),
        rooms_at_work=sum(start <= EVENING < end for _, start, end in done) / len(scores),
    )


def with_catching_up(hospital: Hospital, days: Sequence[Day]) -> tuple[Hospital, float]:
    """Shortens the turnovers, by a fifth at most, until a replay is no later than the real days.

    A real hospital catches up in ways that a replay has not: first cases go in early, and late ones
    change rooms. Also gives the share of each turnover that is left.
    """
    turnover, share, shortened = hospital.delays.turnover, 1.0, hospital
    electives = sum(op.case.planned is not None for day in days for op in day.operations)
    if turnover is None or electives < _LEAST_ELECTIVES:
        return hospital, share
    most = (1 + _CLOSE_ENOUGH) * as_they_went(days).tardiness
    for next_share in _SHARES_OF_A_TURNOVER:
        if replayed(days, shortened, "none").tardiness <= most:
            break
        share, points = next_share, zip(turnover.per_cents, turnover.minutes, strict=True)
        shortened = hospital.replace(delays={"turnover": {p: round(share * m) for p, m in points}})
    return shortened, share
