"""The path from a case list to advice, one call a step."""

from __future__ import annotations

import datetime as dt
import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from importlib.resources import as_file, files
from numbers import Integral

import polars as pl

from orlib.errors import InputError, quoted
from orlib.files.case_reader import read_cases
from orlib.files.disk import FilePath, name_of
from orlib.files.hospital_file import read_hospital
from orlib.model.assumptions import with_hours
from orlib.model.caselist import CaseList, Origin
from orlib.model.clock import to_minutes
from orlib.model.day import At, Day
from orlib.model.hospital import Hospital
from orlib.model.view import make_day
from orlib.results.options import Options
from orlib.results.scored import ScoredSchedule
from orlib.results.solution import Solution
from orlib.search.enumerator import best_for_room
from orlib.search.progress import Progress

Cases = CaseList | FilePath | pl.DataFrame
Settings = Hospital | FilePath | None
Time = str | dt.time

MOST_OPTIONS = 1_000
SAMPLE = "the synthetic sample"
NO_HOSPITAL = (
    "No hospital file: assumed the default priorities and curves, no limit on holding or "
    "recovery, two radiologists, and no anaesthetist unless the list names one."
)


def sample() -> tuple[CaseList, Hospital]:
    """27 synthetic days of 10 rooms, and their hospital."""
    data = files("orlib.data")
    with as_file(data / "cases.csv") as cases, as_file(data / "hospital.toml") as hospital:
        return replace(read_cases(cases), origin=Origin(SAMPLE)), read_hospital(hospital)


def load(cases: Cases, hospital: Settings) -> tuple[CaseList, Hospital]:
    """Reads whichever of the two is still a file."""
    if not isinstance(hospital, Hospital):
        hospital = Hospital() if hospital is None else read_hospital(hospital)
    return cases if isinstance(cases, CaseList) else read_cases(cases, hospital), hospital


def load_or_sample(
    cases: Cases | None, hospital: Settings
) -> tuple[CaseList, Hospital, str | None]:
    """Also gives the name of the settings; `None` for the defaults."""
    if cases is None and hospital is None:
        return *sample(), SAMPLE
    name = (
        "settings"
        if isinstance(hospital, Hospital)
        else None
        if hospital is None
        else name_of(hospital)
    )
    return *load(sample()[0] if cases is None else cases, hospital), name


def view(
    cases: Cases,
    hospital: Settings = None,
    *,
    date: dt.date | str | None = None,
    at: Time | None = None,
    known_ends: bool = False,
) -> Day:
    """One day as seen `at` a clock time such as `"10:00"`, as the `"plan"`, or in `"hindsight"`.

    With `known_ends`, running cases end at their actual end, as in the paper.
    """
    notes = [NO_HOSPITAL] if hospital is None else []
    cases, hospital = load(cases, hospital)
    day = cases.date_named(date)
    todays = cases.on(day)
    hospital, assumed = with_hours(hospital, todays, cases.usual_hours)
    return make_day(
        todays,
        hospital,
        moment(at, cases),
        date=day,
        known_ends=known_ends,
        notes=notes + assumed,
        source=cases.origin.name,
    )


def moment(at: Time | None, cases: CaseList) -> At:
    remedy = "Give --at a time such as 10:00, or plan, or hindsight."
    if at is None and not cases.is_only_a_plan:
        raise InputError.of("The list has actual times or emergencies, so it needs a view", remedy)
    word = "plan" if at is None else str(at).strip().casefold()
    if word in ("plan", "hindsight"):
        return "plan" if word == "plan" else "hindsight"
    try:
        return to_minutes(at)
    except ValueError:
        raise InputError.of(f"{quoted(str(at))} is not a view", remedy) from None


def minutes_of(time: Time, what: str) -> int:
    try:
        return to_minutes(time)
    except ValueError:
        raise InputError.of(f"{what}: {quoted(str(time))} is not a time", "Write HH:MM.") from None


def check(day: Day, starts: Mapping[str, Time | None] | None = None) -> ScoredSchedule:
    """Scores the standing schedule, or that with some `starts` changed. `None` cancels a case."""
    changed = {}
    for case, start in (starts or {}).items():
        op = day.waiting_named(case)
        changed[op.id] = None if start is None else minutes_of(start, op.id)
    return ScoredSchedule(day, {**day.standing, **changed}, frozenset(day.rooms))


def options(day: Day, room: str | int, count: int = 3) -> Options:
    """The best schedules for one room, while the other rooms go on as they stand."""
    if not 1 <= count <= MOST_OPTIONS:
        raise InputError.of(f"{count} is no number of options", f"Ask for 1 to {MOST_OPTIONS:,}.")
    began = time.perf_counter()
    name = day.room_named(room)
    found = best_for_room(day, name, count)
    offers = tuple(map(ScoredSchedule.of, found.options))
    fallback = ScoredSchedule.of(found.fallback) if found.fallback else None
    standing, concessions = ScoredSchedule.standing_on(day), tuple(found.concessions)
    return Options(day, name, standing, offers, fallback, concessions, time.perf_counter() - began)


def in_turn(day: Day, count: int = 1, rooms: list[str] | None = None) -> Iterator[Options]:
    """Each room's options, once the rooms before it have taken their best."""
    for room in day.waiting_rooms if rooms is None else rooms:
        found = options(day, room, count)
        day = day.standing_as(found.best.starts)
        yield found


def check_time_limit(seconds: float) -> None:
    if not 0 < seconds < math.inf:
        raise InputError.of(f"{seconds} is no time limit", "Give seconds, above 0.")


def check_seed(seed: int) -> None:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError.of(f"{seed} is no seed", "Give a whole number, 0 or more.")


def solve(
    day: Day,
    *,
    time_limit: float = 30,
    keep_order: bool = False,
    progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Solution:
    """The department's optimum, or the best schedule found in `time_limit` seconds.

    `progress` is called about ten times a second. Setting `stop`, or Ctrl-C, ends the search with
    the best schedule so far.
    """
    check_time_limit(time_limit)
    # cvxpy takes a second or two to import, which nothing else should wait for.
    from orlib.search.optimum import find_optimum

    began = time.perf_counter()
    found = find_optimum(
        day, keep_order=keep_order, time_limit=time_limit, progress=progress, stop=stop
    )
    return Solution(
        day=day,
        starts=found.score.starts,
        rooms=found.score.rooms,
        status=found.status,
        bound=found.bound,
        seconds=time.perf_counter() - began,
        keep_order=keep_order,
        concessions=tuple(found.concessions),
        notes=tuple(found.notes),
    )


def solve_as_a_step(day: Day, time_limit: float, keep_order: bool = False) -> Solution:
    """For a search within longer work, which Ctrl-C should end and not just hurry."""
    interrupted = threading.Event()
    solution = solve(day, time_limit=time_limit, keep_order=keep_order, stop=interrupted)
    if interrupted.is_set():
        raise KeyboardInterrupt
    return solution
