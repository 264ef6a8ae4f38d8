"""Where to begin in a list that has just been opened."""

from __future__ import annotations

from orlib.model.caselist import CaseList
from orlib.model.clock import clock
from orlib.model.hospital import Hospital
from orlib.workspace.scenario import Question, Scenario, most_disturbed

_MID_MORNING = 10 * 60


def opening(cases: CaseList, hospital: Hospital, hospital_name: str | None) -> Scenario:
    """A last day still under way, at its latest news; else the first, at 10:00 or as a plan."""
    last = cases.on(cases.dates[-1])
    news = [t for c in last for t in (c.actual_start, c.actual_end, c.arrival) if t is not None]
    to_do = sum(case.actual_end is None and not case.cancelled for case in last)
    date, at = cases.dates[0], "plan" if cases.is_only_a_plan else clock(_MID_MORNING)
    if cases.is_only_a_log:
        at = "hindsight"
    elif news and to_do > len(last) / 10:
        date, at = cases.dates[-1], clock(max(*news, 0))
    question = Question(cases, hospital, hospital_name, date, at)
    return Scenario(question, most_disturbed(question.day))
