"""Reschedule operating rooms during the day, and see who pays.

cases, hospital = orlib.sample()
day = orlib.view(cases, hospital, date="2026-03-02", at="10:00")
orlib.advise(day)
orlib.check(day), orlib.options(day, room=3), orlib.solve(day)
"""

from importlib.metadata import version

from orlib.advice.advising import advise
from orlib.advice.emergencies import place
from orlib.advice.forecasting import forecast
from orlib.advice.replay import replay
from orlib.advice.risk import risk
from orlib.advice.schedules import check, options, solve
from orlib.errors import InputError
from orlib.files.case_reader import read_cases
from orlib.files.case_writer import write_cases
from orlib.files.hospital_file import read_hospital, write_hospital
from orlib.files.loading import sample, view
from orlib.model.caselist import CaseList
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.present.plots.public import plot_curves, plot_gantt, plot_loads, plot_penalties
from orlib.present.reports.public import report
from orlib.results.advised import Advice
from orlib.results.forecast import Forecast
from orlib.results.options import Options
from orlib.results.piloted import Pilot
from orlib.results.placements import Placements
from orlib.results.replayed import Replay
from orlib.results.risks import Risk
from orlib.results.scored import ScoredSchedule
from orlib.results.solution import Solution
from orlib.results.study import Study
from orlib.studies.first_hospital import init
from orlib.studies.public import study
from orlib.workspace.pilot import pilot
from orlib.workspace.state import Workspace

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
