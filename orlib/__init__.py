"""Reschedule operating rooms during the day, and see who pays.

cases, hospital = orlib.sample()
day = orlib.view(cases, hospital, date="2026-03-02", at="10:00")
orlib.check(day), orlib.options(day, room=3), orlib.solve(day)
"""

from importlib.metadata import version

from orlib.api import check, options, sample, solve, view
from orlib.errors import InputError
from orlib.files.case_reader import read_cases
from orlib.files.case_writer import write_cases
from orlib.files.hospital_file import read_hospital, write_hospital
from orlib.model.caselist import CaseList
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.results.options import Options
from orlib.results.scored import ScoredSchedule
from orlib.results.solution import Solution

__version__ = version("orlib")

__all__ = [
    "CaseList",
    "Day",
    "Hospital",
    "InputError",
    "Options",
    "ScoredSchedule",
    "Solution",
    "check",
    "options",
    "read_cases",
    "read_hospital",
    "sample",
    "solve",
    "view",
    "write_cases",
    "write_hospital",
]
