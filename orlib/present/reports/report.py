"""The public `report` function, which chooses the page for each kind of result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from orlib.advice.advise import advise
from orlib.errors import InputError
from orlib.files.disk import FilePath, check_replaceable, write_whole
from orlib.files.loading import SAMPLE
from orlib.model.day import Day
from orlib.present.blocks import Items
from orlib.present.pilots import pilot_body, pilot_lead
from orlib.present.reports.anonymous import Aliases, Names
from orlib.present.reports.day import result_page, standing_page
from orlib.present.reports.page import Page
from orlib.present.reports.studies import studies_page
from orlib.present.reports.workshop import workshop_page
from orlib.search.solve import solve
from orlib.shown import Shown
from orlib.studies.result import Study
from orlib.studies.unnamed import Register, Unnamed
from orlib.workspace.pilot import Pilot
from orlib.workspace.snapshot import Snapshot
from orlib.workspace.workspace import Workspace, history_of

Subject = Day | Shown | Sequence[Study] | Workspace
_OUT_OF_DATE = "This report may be out of date: the workbench warned of that when it was made."


def report(
    subject: Subject, path: FilePath, *, anonymise: bool = False, overwrite: bool = False
) -> Path:
    """Write a report as one HTML file, which opens without a server or a network.

    Parameters
    ----------
    subject
        What to report on: a day, any result, several studies, or a workspace, whose report is on
        its workshop. A day seen as a plan gets its
        forecast and advice, on one page. Any other day is solved first. At a clock time, the
        advice comes before that solution.
    path
        The file to write, whose name must end in `.html` or `.htm`. An earlier report is replaced.
    anonymise
        Whether to replace the names of cases, staff, instrument sets and scenarios with numbered
        ones, and to leave out the name of the case list. Even without it, a study or a pilot names
        no patient, and names staff only if it was made with `names=True`.
    overwrite
        Whether to replace a file that is not one of orlib's reports.

    Returns
    -------
    Path
        The path of the file that was written.

    Raises
    ------
    InputError
        If `path` is not the name of an HTML file or cannot be written to, or if there is no
        report on that kind of `subject`.
    """
    check_report_target(path, overwrite)
    return write_whole(path, report_html(subject, anonymise=anonymise).encode())


def check_report_target(path: FilePath, overwrite: bool) -> None:
    """Raise an `InputError` unless `path` is an HTML file's name that may be written to."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError.of("a report is HTML", "End the name with .html.", str(path))
    check_replaceable(path, _is_a_report, overwrite)


def _is_a_report(path: Path) -> bool:
    """Return whether a file begins as orlib's reports do, and has their styles."""
    with path.open("rb") as file:
        top = file.read(4000)
    return b"content=\"default-src 'none';" in top and b".orlib" in top


def report_html(
    subject: Subject | Snapshot,
    *,
    anonymise: bool,
    out_of_date: Sequence[str] = (),
    register: Register | None = None,
) -> str:
    """Return a report as HTML. A snapshot gives the report on its day, as that stands.

    `out_of_date` holds the workbench's warnings that its data is out of date. They lead the report.
    `register` numbers the staff of the whole list that the subject comes from.
    """
    if isinstance(subject, Workspace):  # Its what-ifs number the staff of its whole list.
        register = Unnamed(subject.cases, subject.hospital).register
    page = _page(subject, Aliases(register) if anonymise else Names())
    if anonymise and page.source != SAMPLE:  # A case list's file name may name a person.
        page = replace(page, source="a case list, anonymised")
    if out_of_date:  # The warnings can quote a file's name, a case or a cell.
        warning = Items("", [_OUT_OF_DATE, *([] if anonymise else out_of_date)], "warning")
        page = replace(page, lead=[warning, *page.lead])
    return page.html()


def _page(subject: Subject | Snapshot, names: Names) -> Page:
    """Return the page for any subject, with its names passed through `names`."""
    match subject:
        case Day():
            return _page(advise(subject) if subject.at == "plan" else solve(subject), names)
        case Snapshot():
            return standing_page(subject, names)
        case Workspace():
            return workshop_page(history_of(subject).now, names)
        case Pilot():
            return _pilot_page(subject, names)
        case Study():
            return studies_page([subject], names)
        case [Study(), *_] if all(isinstance(study, Study) for study in subject):
            return studies_page(subject, names)
        case Shown():
            return result_page(names.result(subject))
    remedy = "Give a day, a result, a list of studies or a workspace."
    raise InputError.of(f"There is no report on a {type(subject).__name__}", remedy)


def _pilot_page(pilot: Pilot, names: Names) -> Page:
    """Return the report on a pilot. An anonymous one leaves out the reasons that people typed."""
    shows_staff = pilot._unnamed.shows_staff and not isinstance(names, Aliases)
    unnamed = replace(pilot._unnamed, shows_staff=shows_staff)
    pilot = replace(pilot, _unnamed=unnamed)
    lead, body, source = [*pilot_lead(pilot)], [*pilot_body(pilot)], unnamed.cases.origin.name
    page = Page("How the pilot went", lead, body, source, unnamed.hospital, unnamed=unnamed)
    return replace(page, has_patient_data=shows_staff)
