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
"""

from importlib.metadata import version

from orlib.advice.advise import advise
from orlib.advice.place import place
from orlib.errors import InputError
from orlib.files.case_reader import read_cases
from orlib.files.case_writer import write_cases
from orlib.files.hospital_file import read_hospital, write_hospital
from orlib.files.loading import sample, view
from orlib.fitting.init import init
from orlib.forecasts.forecast import forecast
from orlib.forecasts.risk import risk
from orlib.model.caselist import CaseList
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.policies.replay import replay
from orlib.present.plots.plot import plot_curves, plot_gantt, plot_loads, plot_penalties
from orlib.present.reports.report import report
from orlib.results.advice import Advice
from orlib.results.forecast import Forecast
from orlib.results.options import Options
from orlib.results.pilot import Pilot
from orlib.results.placements import Placements
from orlib.results.replay import Replay
from orlib.results.risk import Risk
from orlib.results.scored import ScoredSchedule
from orlib.results.solution import Solution
from orlib.results.study import Study
from orlib.schedules.check import check
from orlib.schedules.options import options
from orlib.schedules.solve import solve
from orlib.studies.study import study
from orlib.workspace.pilot import pilot
from orlib.workspace.workspace import Workspace

__version__ = version("orlib")

__all__ = [
    "Advice",
    "CaseList",
    "Day",
    "Forecast",
    "Hospital",
    "InputError",
    "Options",
    "Pilot",
    "Placements",
    "Replay",
    "Risk",
    "ScoredSchedule",
    "Solution",
    "Study",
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
