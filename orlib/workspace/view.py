"""What one person is looking at, and where that begins in a list that has just been opened."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, replace

from orlib.model.case import Case
from orlib.model.caselist import CaseList
from orlib.model.clock import clock

_MID_MORNING = 10 * 60


@dataclass(frozen=True)
class View:
    """Nothing in it changes what stands."""

    date: dt.date | None
    at: str
    known_ends: bool = False
    keep_order: bool = False
    follows: dt.date | None = None
    """While the clock is followed, the real date that the day in view stands for."""
    anonymise: bool = False
    period: str = "all"
    """The days that the workshop's what-ifs are played on."""


def first_view(cases: CaseList) -> View:
    """The day under way at its latest news, or the plan of the next day, or else the first day."""
    if cases.is_only_a_log:
        return View(cases.dates[0], "hindsight")
    view = View(cases.dates[0], "plan" if cases.is_only_a_plan else clock(_MID_MORNING))
    for date in reversed(cases.dates):
        day = cases.on(date)
        news = [t for c in day for t in (c.actual_start, c.actual_end, c.arrival) if t is not None]
        to_do = sum(case.actual_end is None and not case.cancelled for case in day)
        if news:
            return View(date, clock(max(*news, 0))) if to_do > len(day) / 10 else view
        if to_do:
            view = View(date, "plan")
    return view


def has_begun(cases: Iterable[Case]) -> bool:
    """Whether any of a day's planned cases has started."""
    return any(case.actual_start is not None for case in cases if case.planned is not None)


def view_within(cases: CaseList, view: View) -> View:
    """The view, or the first one if the list no longer has what it shows."""
    if view.date in cases.dates and (view.at == "hindsight" or not cases.is_only_a_log):
        return view
    return replace(first_view(cases), anonymise=view.anonymise)
