"""Loading a case list and its hospital, from files or the sample, and viewing one day."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import as_file, files

from orlib.errors import Fault, InputError, Note, quoted, suggest
from orlib.files.case_reader import Frame, read_cases
from orlib.files.disk import FilePath, name_of
from orlib.files.formats.encoding import saying_how_it_was_read
from orlib.files.hospital_file import read_hospital
from orlib.model.assumptions import with_assumptions
from orlib.model.caselist import CaseList, Origin
from orlib.model.clock import ClockTime, to_minutes
from orlib.model.day import At, Day
from orlib.model.hospital import Hospital
from orlib.model.questions import open_questions
from orlib.model.view import make_day

Cases = CaseList | FilePath | Frame
Settings = Hospital | FilePath | None

SAMPLE = "the synthetic sample"


def without_a_hospital_file(hospital: Hospital) -> tuple[Note, ...]:
    """Return one note that names the most important defaults that are still in force."""
    usual = Hospital()
    units = {name: getattr(hospital, name) for name in ("holding", "recovery")}
    unlimited = [name for name, unit in units.items() if unit.beds is None and unit.nurses is None]
    has_anaesthetists = any(room.anaesthetist for room in hospital.rooms.values())
    defaults = {
        "the default priorities and curves": hospital.priorities == usual.priorities,
        f"no limit on {' or '.join(unlimited)}": bool(unlimited),
        "two radiologists": hospital.radiology.radiologists == usual.radiology.radiologists,
        "no anaesthetist unless the list names one": not has_anaesthetists,
    }
    *first, last = [text for text, holds in defaults.items() if holds] or ["the other defaults"]
    assumed = f"{', '.join(first)}, and {last}" if first else last
    return (Note("no hospital", f"No hospital file: assumed {assumed}."),)


(NO_HOSPITAL,) = without_a_hospital_file(Hospital())


def sample(size: str = "small") -> tuple[CaseList, Hospital]:
    """Return a synthetic case list and its hospital.

    Parameters
    ----------
    size
        `"small"` has 27 days of 10 rooms. `"large"` has four weeks of 40 rooms, with hours by
        weekday, add-ons, queues and delays.

    Returns
    -------
    tuple of CaseList and Hospital
        The cases, and the settings that go with them.

    Raises
    ------
    InputError
        If `size` is neither of those.

    Examples
    --------
    >>> cases, hospital = orlib.sample()
    >>> len(cases.dates), len(hospital.rooms)
    (27, 10)
    """
    prefixes = {"small": "", "large": "large-"}
    if size not in prefixes:
        raise InputError.of(f"There is no sample {quoted(str(size))}", suggest(str(size), prefixes))
    # `replace` gives each caller a separate frame, so nobody can alter the list that is cached.
    cases = replace(_sample_cases(f"{prefixes[size]}cases.csv"), origin=Origin(SAMPLE))
    with as_file(files("orlib.data") / f"{prefixes[size]}hospital.toml") as hospital:
        return cases, read_hospital(hospital)


@cache
def _sample_cases(name: str) -> CaseList:
    """Read one of the case lists that come with orlib."""
    with as_file(files("orlib.data") / name) as path:
        return read_cases(path)


def load(cases: Cases, hospital: Settings, keep: Sequence[str] = ()) -> tuple[CaseList, Hospital]:
    """Return the cases and the hospital, reading whichever of them has not been read yet."""
    if not isinstance(hospital, Hospital):
        hospital = Hospital() if hospital is None else read_hospital(hospital)
    if not isinstance(cases, CaseList):
        cases = read_cases(cases, hospital, keep=keep)
    return cases, hospital


def sample_or_settings(
    cases: Cases | None, hospital: Settings
) -> tuple[Cases, Hospital, str | None]:
    """Return the cases, the hospital's settings, and a name for those settings.

    Without `cases`, the sample's are used, and without either argument so is the sample's hospital.
    The name is `None` if the settings are the defaults.
    """
    if cases is None and hospital is None:
        return *sample(), SAMPLE
    cases = sample()[0] if cases is None else cases
    if isinstance(hospital, Hospital):
        return cases, hospital, "settings"
    if hospital is None:
        return cases, Hospital(), None
    return cases, read_hospital(hospital), name_of(hospital)


def view(
    cases: Cases,
    hospital: Settings = None,
    *,
    date: dt.date | str | None = None,
    at: ClockTime | None = None,
    known_ends: bool = False,
) -> Day:
    """Return one day of a case list, as it is known at a given moment.

    Parameters
    ----------
    cases
        A case list, or a file or frame to read it from.
    hospital
        The settings, or a file to read them from. Without them, the defaults are used.
    date
        The day to view. It is needed if the list has several days.
    at
        A clock time such as `"10:00"`, for what was known then; `"plan"`, for the day as it was
        planned; or `"hindsight"`, for all that the list knows. It may be left out for a list that
        is only a plan.
    known_ends
        Whether running cases end at their actual end, as in the paper. Otherwise their ends are
        estimated.

    Returns
    -------
    Day
        The day, ready to be checked, forecast or rescheduled.

    Raises
    ------
    InputError
        If a file, the date or the time is wrong, or if the answer could be wrong because a waiting
        case's class of urgency, length, deadline, room or surgeon is not clear.

    Examples
    --------
    >>> orlib.view(*orlib.sample(), date="2026-03-02", at="plan").title
    '2026-03-02 as planned'
    """
    notes = [NO_HOSPITAL] if hospital is None else []
    cases, hospital = load(cases, hospital)
    day = day_as_listed(cases, hospital, date, at, known_ends).assuming(*notes)
    if questions := open_questions(day, cases):
        raise InputError(saying_how_it_was_read(questions, cases.notes), cases.origin.name)
    return day


def day_as_listed(
    cases: CaseList,
    hospital: Hospital,
    date: dt.date | str | None,
    at: ClockTime | None,
    known_ends: bool = False,
) -> Day:
    """Return a day as `view` does, but also while it has open questions."""
    day = cases.date_named(date)
    todays = cases.in_the_rooms_on(day)
    hospital, assumed = with_assumptions(hospital, cases, todays)
    notes, name = [*assumed, *_what_was_done_to(cases)], cases.origin.name
    return make_day(
        todays,
        hospital,
        moment(at, cases),
        date=day,
        known_ends=known_ends,
        notes=notes,
        source=name,
    )


def _what_was_done_to(cases: CaseList) -> list[Note]:
    """Return a note for each kind of data that was left out of the list, or overruled.

    The notes do not quote the list, since a day's notes also reach an anonymised report.
    """
    codes = {getattr(note, "code", None) for note in cases.notes}
    losses = {
        "set aside": "One or more impossible actual times in the list are taken as unknown.",
        "skipped": "One or more bad rows of the list were skipped.",
        "anyway": "A schedule was applied to the list although it plays out worse.",
    }
    return [Note(code, text) for code, text in losses.items() if code in codes]


def day_without_cases(cases: CaseList, hospital: Hospital, date: dt.date, at: ClockTime) -> Day:
    """Return a view of a date that the list lacks, with the hours that its other days suggest."""
    hospital, assumed = with_assumptions(hospital, cases)
    running = cases.in_the_rooms_on(date)
    return make_day(
        running, hospital, moment(at, cases), date=date, notes=assumed, source=cases.origin.name
    )


def moment(at: ClockTime | None, cases: CaseList) -> At:
    """Return the view that `at` names: minutes from midnight, `"plan"` or `"hindsight"`.

    Raises `InputError` if `at` is none of those, or if the list does not allow that view.
    """
    if at is None and not cases.is_only_a_plan:
        problem = "The list has actual times or emergencies, so it needs a view"
        remedy = "Give --at a time such as 10:00, or plan, or hindsight."
        raise InputError([Fault(problem, remedy, page_remedy="")])
    word = "plan" if at is None else str(at).strip().casefold()
    if cases.is_only_a_log and word != "hindsight":
        remedy = "Use hindsight, study kpis or init; or export the planned starts too."
        raise InputError.of("The list has only actual times, so it has no plan to go by", remedy)
    if word in ("plan", "hindsight"):
        return "plan" if word == "plan" else "hindsight"
    if early := re.fullmatch(r"([1-5])[:.]([0-5]\d)", word):
        hour, minute = int(early[1]), early[2]
        remedy = f"Write {hour + 12}:{minute} or 0{hour}:{minute}, on the 24-hour clock."
        raise InputError.of(f"{word} may be in the afternoon or at night", remedy)
    try:
        return to_minutes(at)
    except ValueError:
        remedy = "Write a time such as 10:00, or the word plan or hindsight."
        raise InputError.of(f"{quoted(str(at))} is not a time", remedy) from None
