"""Measuring how close replays come to what really happened, and bringing them closer."""

from __future__ import annotations

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

import polars as pl

from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.model.view import view_with
from orlib.scoring.figures import RunTable
from orlib.scoring.score import Score
from orlib.studies.replays.replay import replay
from orlib.studies.tally import day_figures, mean_of

_CLOSE_ENOUGH = 0.1
"""A replay's electives may be later than the real ones by this share."""
_SHARES_OF_A_TURNOVER = (0.9, 0.8)
"""The shares of their fitted length to which turnovers are shortened, tried in this order."""
_LEAST_ELECTIVES = 200
EVENING = 17 * 60
"""The time of day at which the rooms at work are counted."""


class Likeness(NamedTuple):
    """The figures by which replays are compared with real days, as means over those days."""

    tardiness: float
    """The minutes by which an elective starts after its planned start."""
    overtime: float
    """The minutes of overtime in a day, in all rooms together."""
    emergency_wait: float
    """The minutes from an emergency's arrival to its start, at night too."""
    rooms_at_work: float
    """The number of rooms that have a patient at `EVENING`."""


def as_they_went(days: Sequence[Day]) -> Likeness:
    """Return the figures of some past days as they really went."""
    scores = [Score(day, day.standing, frozenset()) for day in days]
    return _means(scores, list(map(RunTable.as_it_went, days)))


def replayed(days: Sequence[Day], hospital: Hospital, policy: str) -> Likeness:
    """Replay some past days with a hospital's settings and a policy, and return their figures."""
    return of_replays([replay(view_with(day, hospital=hospital), policy) for day in days])


def of_replays(played: Sequence[Score]) -> Likeness:
    """Return the figures of some days that have been replayed."""
    return _means(played, list(map(RunTable.of, played)))


def _means(scores: Sequence[Score], tables: Sequence[RunTable]) -> Likeness:
    """Return the figures of some scored days, whose `tables` have the night's emergencies too."""
    starts = ((op.case.planned, start) for score in scores for op, start in score.going_ahead())
    late = [max(start - planned, 0) for planned, start in starts if planned is not None]
    days = pl.DataFrame(map(day_figures, tables), infer_schema_length=None)
    return Likeness(
        tardiness=fmean(late or [0]),
        overtime=mean_of("overtime", days) or 0,
        emergency_wait=mean_of("emergency_wait", days) or 0,
        rooms_at_work=fmean(((t.starts <= EVENING) & (t.ends > EVENING)).sum() for t in tables),
    )


def with_catching_up(hospital: Hospital, days: Sequence[Day]) -> Hospital:
    """Return the hospital with the `turnover_share` that brings replays closest to real days.

    Turnovers are shortened, by a fifth at most, until electives are about as late in a replay as
    they really were. A real hospital catches up in ways that a replay does not: first cases go in
    early, and late ones change rooms.
    """
    electives = sum(op.case.planned is not None for day in days for op in day.operations)
    if hospital.delays.turnover is None or electives < _LEAST_ELECTIVES:
        return hospital
    most = (1 + _CLOSE_ENOUGH) * as_they_went(days).tardiness
    for share in _SHARES_OF_A_TURNOVER:
        if replayed(days, hospital, "none").tardiness <= most:
            break
        hospital = hospital.replace(delays={"turnover_share": share})
    return hospital
