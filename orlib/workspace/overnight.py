"""Carrying cases over to the next day, when the clock is followed past midnight."""

from __future__ import annotations

import datetime as dt
from dataclasses import replace

from orlib.files.columns import COLUMNS
from orlib.model.case import Case
from orlib.model.caselist import SCHEMA, CaseList
from orlib.model.clock import DAY
from orlib.workspace.record import Notice

_TIMES = [column.name for column in COLUMNS if column.kind == "time" and column.name in SCHEMA]
_LONGEST_STAY = 12 * 60
"""A case with no end that began over this many minutes before midnight is taken to be over."""


def past_midnight(cases: CaseList, date: dt.date) -> tuple[CaseList, list[Notice]]:
    """Move the emergencies that still waited at midnight to `date`, from the day before.

    Return the new list, and notices about those emergencies and about electives that never started.
    """
    yesterday = date - dt.timedelta(1)
    yesterdays, todays = cases.on(yesterday), {case.id: case for case in cases.on(date)}
    staying, notices = list[Case](), list[Notice]()
    for case in yesterdays:
        is_cancelled = case.cancelled and (case.cancelled_at or 0) < DAY
        is_waiting = not is_cancelled and (case.actual_start is None or case.actual_start >= DAY)
        if is_waiting and case.emergency:
            carried = _on_the_next_day(case)
            if (namesake := todays.get(case.id)) and not _is_the_same(namesake, carried):
                carried = replace(carried, id=f"{case.id} of {yesterday}")
            if todays.setdefault(carried.id, carried) is carried:
                text = "was still waiting at midnight, and has come over from yesterday's list."
                notices.append(Notice(text, date, carried.id))
            continue
        if is_waiting and case.actual_start is None:
            text = "had not started by midnight. It is an elective, and stays on yesterday's list."
            notices.append(Notice(text, date, case.id))
        # A day shows only those of yesterday's patients who are due to leave after midnight.
        staying.append(replace(case, expected_end=DAY + 1) if _overruns(case, yesterdays) else case)
    if tuple(staying) == yesterdays:
        return cases, notices
    return cases.with_day(yesterday, staying).with_day(date, todays.values()), notices


def _on_the_next_day(case: Case) -> Case:
    """Return an emergency with its times counted from the next midnight, and with no plan."""
    times = {name: time - DAY for name in _TIMES if (time := getattr(case, name)) is not None}
    # An announced start in the night means that it does not wait for its room to open.
    start = max(times.get("announced_start", 0), 0)
    unset = dict.fromkeys(("planned_start", "session_start", "session_end"))
    return replace(case, **(times | unset | {"announced_start": start}))  # type: ignore[arg-type]


def _is_the_same(listed: Case, carried: Case) -> bool:
    """Return whether the hospital has itself put a carried emergency on the new day's list."""
    is_alike = (listed.procedure, listed.surgeon) == (carried.procedure, carried.surgeon)
    return listed.emergency and is_alike and listed.known_from == 0


def _overruns(case: Case, others: tuple[Case, ...]) -> bool:
    """Return whether a case is still in its room at midnight, though it was due to end by then."""
    start = case.actual_start
    if start is None or case.actual_end is not None or start < DAY - _LONGEST_STAY:
        return False
    is_last = not any(o.room == case.room and (o.actual_start or 0) > start for o in others)
    return is_last and (case.expected_end or start + case.expected_duration) <= DAY
