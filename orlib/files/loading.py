"""From files, or the sample, to a view of one day."""

from __future__ import annotations

import datetime as dt
from dataclasses import replace
from importlib.resources import as_file, files

import polars as pl

from orlib.errors import Fault, InputError, Note, quoted, suggest
from orlib.files.case_reader import read_cases
from orlib.files.disk import FilePath, name_of
from orlib.files.hospital_file import read_hospital
from orlib.model.assumptions import with_assumptions
from orlib.model.caselist import CaseList, Origin
from orlib.model.clock import ClockTime, to_minutes
from orlib.model.day import At, Day
from orlib.model.hospital import Hospital
from orlib.model.view import make_day

Cases = CaseList | FilePath | pl.DataFrame
Settings = Hospital | FilePath | None

SAMPLE = "the synthetic sample"


def without_a_hospital_file(hospital: Hospital) -> tuple[Note, ...]:
    """A note on the defaults that matter most, leaving out those that have been changed."""
    usual = Hospital()
    units = [
        unit
        for unit in ("holding", "recovery")
        if (table := getattr(hospital, unit)).beds is None and table.nurses is None
    ]
    defaults = {
        "the default priorities and curves": hospital.priorities == usual.priorities,
        f"no limit on {' or '.join(units)}": bool(units),
        "two radiologists": hospital.radiology.radiologists == usual.radiology.radiologists,
        "no anaesthetist unless the list names one": not any(
            room.anaesthetist for room in hospital.rooms.values()
        ),
    }
    *first, last = [text for text, holds in defaults.items() if holds] or ["the other defaults"]
    assumed = f"{', '.join(first)}, and {last}" if first else last
    return (Note("no hospital", f"No hospital file: assumed {assumed}."),)


(NO_HOSPITAL,) = without_a_hospital_file(Hospital())


def sample(size: str = "small") -> tuple[CaseList, Hospital]:
    """A synthetic case list and its hospital.

    The `"small"` one has 27 days of 10 rooms. The `"large"` one has four weeks of 40 rooms, with
    weekday hours, add-ons, queues and delays. Raises `InputError` for another size.

    >>> cases, hospital = orlib.sample()
    >>> len(cases.dates), len(hospital.rooms)
    (27, 10)
    """
    prefixes = {"small": "", "large": "large-"}
    if size not in prefixes:
        raise InputError.of(f"There is no sample {quoted(str(size))}", suggest(str(size), prefixes))
    names = (
        files("orlib.data") / f"{prefixes[size]}{name}" for name in ("cases.csv", "hospital.toml")
    )
    with as_file(next(names)) as cases, as_file(next(names)) as hospital:
        return replace(read_cases(cases), origin=Origin(SAMPLE)), read_hospital(hospital)


def load(cases: Cases, hospital: Settings) -> tuple[CaseList, Hospital]:
    """Reads whichever of the two is still a file."""
    if not isinstance(hospital, Hospital):
        hospital = Hospital() if hospital is None else read_hospital(hospital)
    return cases if isinstance(cases, CaseList) else read_cases(cases, hospital), hospital


def sample_or_settings(
    cases: Cases | None, hospital: Settings
) -> tuple[Cases, Hospital, str | None]:
    """The cases or else the sample's, the settings, and their name; `None` for the defaults."""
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
    """One day as seen `at` a clock time such as `"10:00"`, as the `"plan"`, or in `"hindsight"`.

    With `known_ends`, running cases end at their actual end, as in the paper.

    `cases` and `hospital` are files, or what the readers gave. `date` is needed for a list of
    several days. Gives a `Day`. Raises `InputError` for a bad file, date or time.

    >>> orlib.view(*orlib.sample(), date="2026-03-02", at="plan").title
    '2026-03-02 as planned'
    """
    notes = [NO_HOSPITAL] if hospital is None else []
    cases, hospital = load(cases, hospital)
    day = cases.date_named(date)
    todays = cases.in_the_rooms_on(day)
    hospital, assumed = with_assumptions(hospital, cases, todays)
    return make_day(
        todays,
        hospital,
        moment(at, cases),
        date=day,
        known_ends=known_ends,
        notes=[*notes, *assumed, *_what_was_lost(cases)],
        source=cases.origin.name,
    )


def _what_was_lost(cases: CaseList) -> list[Note]:
    """Says so without quoting the list, since a day's notes also reach an anonymised report."""
    codes = {getattr(note, "code", None) for note in cases.notes}
    losses = {
        "set aside": "One or more impossible actual times in the list are taken as unknown.",
        "skipped": "One or more bad rows of the list were skipped.",
    }
    return [Note(code, text) for code, text in losses.items() if code in codes]


def day_without_cases(cases: CaseList, hospital: Hospital, date: dt.date, at: ClockTime) -> Day:
    """A date that the list does not have, with the hours that its other days suggest."""
    hospital, assumed = with_assumptions(hospital, cases)
    running = cases.in_the_rooms_on(date)
    return make_day(
        running, hospital, moment(at, cases), date=date, notes=assumed, source=cases.origin.name
    )


def moment(at: ClockTime | None, cases: CaseList) -> At:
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
    try:
        return to_minutes(at)
    except ValueError:
        remedy = "Write a time such as 10:00, or the word plan or hindsight."
        raise InputError.of(f"{quoted(str(at))} is not a time", remedy) from None
