"""Reschedule operating rooms during the day, and see what each schedule costs whom.

Take a case list and a hospital's settings, and look at one day as it was known at some time::

    cases, hospital = orlib.sample()
    day = orlib.view(cases, hospital, date="2026-03-02", at="10:00")

Then ask a question about that day::

    orlib.check(day)            # Which rules does the schedule break, and what does it cost?
    orlib.forecast(day)         # When will the cases start, and when will the rooms finish?
    orlib.advise(day)           # Which few changes would help most?
    orlib.options(day, room=3)  # What are the best schedules for one room?
    orlib.solve(day)            # What is the best schedule for the whole department?
    orlib.Model(day)            # What if I add a constraint of my own?
"""

from importlib.metadata import version
from typing import TYPE_CHECKING, Any

from orlib.advice.advise import Advice, advise
from orlib.advice.booking import Bookings
from orlib.advice.options import options
from orlib.advice.place import Placements, place
from orlib.advice.risk import Risk, risk
from orlib.errors import InputError
from orlib.files.case_reader import read_cases
from orlib.files.case_writer import write_cases
from orlib.files.hospital_file import read_hospital, write_hospital
from orlib.files.loading import sample, view
from orlib.model.caselist import CaseList
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.present import results
from orlib.present.reports.report import report
from orlib.present.results import plot_curves, plot_gantt, plot_loads, plot_penalties
from orlib.search.check import ScoredSchedule, check
from orlib.search.options import Options
from orlib.search.solve import Solution, solve
from orlib.shown import Shown
from orlib.simulation.forecast import Forecast, forecast
from orlib.studies.fitting.init import init
from orlib.studies.replays.replay import Replay, replay
from orlib.studies.result import Study
from orlib.studies.study import study
from orlib.studies.survey import Survey
from orlib.workspace.pilot import Pilot, pilot
from orlib.workspace.workspace import Workspace

if TYPE_CHECKING:
    from orlib.search.model import Model

Shown._presenter = results
__version__ = version("orlib")

__all__ = [
    "Advice",
    "Bookings",
    "CaseList",
    "Day",
    "Forecast",
    "Hospital",
    "InputError",
    "Model",
    "Options",
    "Pilot",
    "Placements",
    "Replay",
    "Risk",
    "ScoredSchedule",
    "Solution",
    "Study",
    "Survey",
    "Workspace",
    "advise",
    "check",
    "forecast",
    "init",
    "options",
    "pilot",
    "place",
    "plot_curves",
    "plot_gantt",
    "plot_loads",
    "plot_penalties",
    "read_cases",
    "read_hospital",
    "replay",
    "report",
    "risk",
    "sample",
    "solve",
    "study",
    "view",
    "write_cases",
    "write_hospital",
]


def __getattr__(name: str) -> Any:
    """Import `Model` only when it is asked for, since cvxpy takes a second or two to import."""
    if name != "Model":
        raise AttributeError(f"module 'orlib' has no attribute {name!r}")
    from orlib.search.model import Model

    return Model


def __dir__() -> list[str]:
    return [*globals(), "Model"]
