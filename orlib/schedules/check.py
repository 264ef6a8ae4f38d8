"""Score the schedule that stands, or one that was changed by hand."""

from __future__ import annotations

from collections.abc import Mapping

from orlib.model.clock import ClockTime, minutes_of
from orlib.model.day import Day
from orlib.results.scored import MadeByHand, ScoredSchedule


def check(day: Day, starts: Mapping[str, ClockTime | None] | None = None) -> ScoredSchedule:
    """Scores the standing schedule, or that with some `starts` changed. `None` cancels a case.

    Gives a `ScoredSchedule`, whatever it breaks. Raises `InputError` for a case that is not
    waiting, or a start that is no time.

    >>> orlib.check(day, {"C01-13": None}).cancellations
    1
    """
    changed = {}
    for case, start in (starts or {}).items():
        op = day.waiting_named(case)
        changed[op.id] = None if start is None else minutes_of(start, op.id)
    kind = MadeByHand if changed else ScoredSchedule
    return kind(day, {**day.standing, **changed}, frozenset(day.rooms))
