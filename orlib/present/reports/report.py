"""From any result to its report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from orlib.advice.advise import advise
from orlib.errors import InputError
from orlib.files.disk import FilePath, check_writable, write_whole
from orlib.files.loading import SAMPLE
from orlib.model.day import Day
from orlib.present.pilots import pilot_body, pilot_lead, without_free_text
from orlib.present.reports.anonymous import Aliases, Names
from orlib.present.reports.day import advice_page, day_page, standing_page
from orlib.present.reports.page import Page
from orlib.present.reports.studies import studies_page
from orlib.present.reports.workshop import workshop_page
from orlib.results.advice import Advice
from orlib.results.options import Options
from orlib.results.pilot import Pilot
from orlib.results.scored import ScoredSchedule
from orlib.results.study import Study
from orlib.schedules.solve import solve
from orlib.workspace.snapshot import Snapshot
from orlib.workspace.workspace import Workspace, history_of

Subject = Day | Advice | ScoredSchedule | Options | Study | Sequence[Study] | Workspace | Pilot


def report(subject: Subject, path: FilePath, *, anonymise: bool = False) -> Path:
    """Writes one HTML file on a result, on one or more studies, on a pilot, or on a workshop.

    A plan gets its forecast and advice, on one page. Any other day is solved first, and at a clock
    time advice leads. `anonymise` replaces the names of
    cases, staff and scenarios.

    Gives the path. Raises `InputError` for a name that is not HTML, or cannot be written to.
    """
    check_report_target(path)
    return write_whole(path, report_html(subject, anonymise=anonymise).encode())


def check_report_target(path: FilePath) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError.of("a report is HTML", "End the name with .html.", str(path))
    check_writable(path)


def report_html(subject: Subject | Snapshot, *, anonymise: bool) -> str:
    """A snapshot gives the report on its day, as that stands."""
    page = _page(subject, Aliases() if anonymise else Names())
    if anonymise:  # A file is often named after whoever it is about.
        source = page.source if page.source == SAMPLE else "a case list, anonymised"
        page = replace(page, source=source)
    return page.html()


def _page(subject: Subject | Snapshot, names: Names) -> Page:
    match subject:
        case Day():
            return _page(advise(subject) if subject.at == "plan" else solve(subject), names)
        case Snapshot():
            return standing_page(subject, names)
        case Advice():
            return advice_page(names.advice(subject))
        case Options():
            return day_page(names.options(subject))
        case ScoredSchedule():
            return day_page(names.schedule(subject))
        case Workspace():
            return workshop_page(history_of(subject).now, names)
        case Pilot():
            return _pilot_page(subject, names)
        case Study():
            return studies_page([subject], names)
        case [Study(), *_] if all(isinstance(study, Study) for study in subject):
            return studies_page(subject, names)
    remedy = "Give a day, advice, a schedule, options, studies, a pilot or a workspace."
    raise InputError.of(f"There is no report on a {type(subject).__name__}", remedy)


def _pilot_page(pilot: Pilot, names: Names) -> Page:
    advice = pilot.to_frame()
    if isinstance(names, Aliases):
        cases = pl.Series("case", [*map(names.case, advice["case"])], pl.String)
        pilot = replace(pilot, _advice=without_free_text(advice).with_columns(cases))
    lead, body = list(pilot_lead(pilot)), list(pilot_body(pilot))
    hospital = names.hospital(pilot._hospital)
    return Page("How the pilot went", lead, body, pilot._source, hospital, [], [])
