"""The public function `check`, which scores the standing schedule or one changed by hand."""

from __future__ import annotations

from collections.abc import Mapping

from orlib.model.clock import ClockTime, minutes_of
from orlib.model.day import Day
from orlib.results.scored import MadeByHand, ScoredSchedule


def check(day: Day, starts: Mapping[str, ClockTime | None] | None = None) -> ScoredSchedule:
    """Score the standing schedule, or that schedule with some starts changed.

    Parameters
    ----------
    day
        The view of the day.
    starts
        New starts for some waiting cases, by case. `None` cancels a case.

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
        changed[op.id] = None if start is None else minutes_of(start, op.id)
    kind = MadeByHand if changed else ScoredSchedule
    return kind(day, {**day.standing, **changed}, frozenset(day.rooms))
