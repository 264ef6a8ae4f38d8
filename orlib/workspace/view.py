"""What one person is looking at, and what they see first in a list that has just been opened."""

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
    """The day, time and switches that are in view. None of them changes what stands."""

    date: dt.date | None
    at: str
    """A clock time such as "10:00", or "plan", or "hindsight"."""
    known_ends: bool = False
    keep_order: bool = False
    follows: dt.date | None = None
    """While the clock is followed, the real date that the day in view stands for."""
    anonymise: bool = False
    period: str = "all"
    """The days that the workshop's next what-if is played on."""
    certain: bool = False
    """Whether the workshop shows the paper's schedules, which take every length as certain."""

    @property
    def asked(self) -> View:
        """The part of the view that a day's answers depend on."""
        return replace(self, follows=None, anonymise=False, period="all")

    def starting_on(self, cases: CaseList) -> View:
        """Return the first view of another list. Reports that were anonymised stay so."""
        return replace(first_view(cases), anonymise=self.anonymise)


def first_view(cases: CaseList) -> View:
    """Return the view that a list opens on.

    That is the day under way, at its latest recorded time; or else the plan of the next day to
    come; or else the first day. A day counts as under way while over a tenth of its cases are
    unfinished.
    """
    if cases.is_only_a_log:
        return View(cases.dates[0], "hindsight")
    view = View(cases.dates[0], "plan" if cases.is_only_a_plan else clock(_MID_MORNING))
    for date in reversed(cases.dates):
        day = cases.on(date)
        unfinished = sum(case.actual_end is None and not case.cancelled for case in day)
        if latest := latest_time(day):
            return View(date, latest) if unfinished > len(day) / 10 else view
        if unfinished:
            view = View(date, "plan")
    return view


def latest_time(cases: Iterable[Case]) -> str | None:
    """Return the last clock time at which one of a day's cases started, ended or arrived."""
    times = [(case.actual_start, case.actual_end, case.arrival) for case in cases]
    recorded = [time for of_case in times for time in of_case if time is not None]
    return clock(max(*recorded, 0)) if recorded else None


def has_begun(cases: Iterable[Case]) -> bool:
    """Return whether any of a day's planned cases has started."""
    return any(case.actual_start is not None for case in cases if case.planned is not None)


def view_within(cases: CaseList, view: View) -> View:
    """Return `view` if the list can still show it, or else the list's first view."""
    if view.date in cases.dates and (view.at == "hindsight" or not cases.is_only_a_log):
        return view
    return view.starting_on(cases)
