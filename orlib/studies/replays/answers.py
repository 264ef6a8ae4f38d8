"""Reads what a policy returns, in any of its allowed forms, as a list of changes."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from numbers import Integral
from typing import Any

from orlib.advice.advise import Advice
from orlib.errors import InputError, quoted
from orlib.model.change import Change, moves_an_elective, with_notice
from orlib.model.clock import LATEST, minutes_of
from orlib.model.day import Day, Operation, why_not
from orlib.model.names import the_room
from orlib.model.timetable import Timetable

Start = int | str | dt.time | None
_ByCase = Mapping[str, Start | Mapping[str, Any]]
PolicyAnswer = Advice | Timetable | _ByCase | Iterable[Change | Mapping[str, Any]] | None
Policy = Callable[[Day], PolicyAnswer]

_FORMS = 'Return advice, a schedule, None, or by case a start or {"room": ..., "start": ...}.'
_DECIDED = {"room", "start", "position"}


def changes_in(decision: PolicyAnswer, seen: Day) -> list[Change]:
    """Return the changes in a policy's answer to the view `seen`, with one for each case at most.

    A start that gives too little notice is put off. An answer that cannot be carried out raises
    `InputError`.
    """
    if isinstance(decision, Advice):
        decision = decision.changes
    elif isinstance(decision, Timetable):
        decision = decision.as_changes()
    elif isinstance(decision, Mapping):
        decision = [
            {**(new if isinstance(new, Mapping) else {"start": new}), "case": case}
            for case, new in decision.items()
        ]
    if not isinstance(decision, list | tuple | None):
        raise InputError.of(f"A policy cannot return {type(decision).__name__}", _FORMS)
    changes = [_read(given, seen) for given in decision or ()]
    last_by_case = {change.case: change for change in changes}
    return list(last_by_case.values())


def _read(given: object, seen: Day) -> Change:
    """Return one item of an answer as a `Change`, or raise `InputError` if it is not allowed."""
    if isinstance(given, Change):
        given = asdict(given)
    if not isinstance(given, Mapping) or "case" not in given or not _DECIDED & {*given}:
        raise InputError.of(f"{quoted(str(given))} is not a change", _FORMS)
    op = seen.waiting_named(given["case"])
    room = op.room if given.get("room") is None else seen.room_named(given["room"])
    unchanged = seen.now if op.announced is None else op.announced
    position = given.get("position")
    if position is not None and not (isinstance(position, Integral) and int(position) >= 1):
        raise InputError.of(f"{op.id} cannot have position {position}", "Count from 1.")
    start = _minutes(given.get("start", unchanged), op)
    change = Change(op.id, room, start, None if position is None else int(position))
    if change.start is None and not op.cancellable:
        remedy = "Emergencies and cases with a deadline or a pin go ahead."
        raise InputError.of(f"The policy cancelled {op.id}", remedy)
    if moves_an_elective(seen, change) and seen.hospital.outcome.room_change is None:
        remedy = "Give room_change a price under [outcome], or move only emergencies."
        raise InputError.of(f"The policy moved the elective {op.id} to {the_room(room)}", remedy)
    if change.start is not None and room != op.room and (why := why_not(seen, room, op.case)):
        remedy = "Choose a room for which day.may_take(room, case) is true."
        raise InputError.of(f"The policy moved {op.id}, but {why}", remedy)
    return with_notice(seen, change)


def _minutes(start: Any, op: Operation) -> int | None:
    """Return a start as minutes from midnight. `None`, which cancels the case, stays `None`."""
    if isinstance(start, Integral):
        return min(max(int(start), 0), LATEST)
    return None if start is None else minutes_of(start, op.id)
