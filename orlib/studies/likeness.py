"""How close a replay comes to what really happened."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from orlib.advice.replay import replay
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.model.view import view_with
from orlib.scoring.outcome import Outcome
from orlib.scoring.score import Score

_CLOSE_ENOUGH = 0.1
_SHARES_OF_A_TURNOVER = (0.9, 0.8)
_LEAST_ELECTIVES = 200


class Likeness(NamedTuple):
    """Means over some days: an elective's tardiness, and a day's overtime in all rooms."""

    tardiness: float
    overtime: float


def as_they_went(days: Sequence[Day]) -> Likeness:
    return _means([Score(day, day.standing, frozenset()) for day in days])


def replayed(days: Sequence[Day], hospital: Hospital, policy: str) -> Likeness:
    return _means([replay(view_with(day, hospital=hospital), policy) for day in days])


def _means(scores: Sequence[Score]) -> Likeness:
    starts = ((op.case.planned, start) for score in scores for op, start in score.held())
    late = [max(start - planned, 0) for planned, start in starts if planned is not None]
    return Likeness(fmean(late or [0]), fmean(Outcome(score).overtime for score in scores))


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
