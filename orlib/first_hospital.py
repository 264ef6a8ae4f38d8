"""A commented hospital file to start from, fitted to a case list."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import polars as pl

from orlib.errors import InputError
from orlib.files.case_reader import read_cases
from orlib.files.disk import FilePath, write_whole
from orlib.files.hospital_file import check_settings_target, hospital_text
from orlib.model.assumptions import with_hours
from orlib.model.caselist import CaseList
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.model.names import folded, natural
from orlib.model.view import make_day
from orlib.simulation.delays import fit_delays
from orlib.simulation.fitting import finished, fit_durations
from orlib.simulation.ranges import fit_margins

_LONGEST_TURNOVER = 90
_RECENT_DAYS, _VIEW_EVERY = 28, 120
_MARGINS = ("starts_earlier", "starts_later", "ends_earlier", "ends_later")
_NO_LIMIT = "No limit until you add, for example:\nbeds = {}\nnurses = 3"
_ABOUT = {
    "day": "Times are HH:MM, and lengths minutes. Check every line marked GUESSED.",
    "day.step": "the grid of starts that a search may pick",
    "day.last_start": "no case begins later",
    "day.notice": "nobody is called forward at shorter notice",
    "day.max_break": "the longest break that a room's options try",
    "day.induction": "the anaesthetist's minutes at a case's start",
    "day.reversal": "and at its end",
    "rooms": 'From the list. Rooms that share an anaesthetist: 1 = { anaesthetist = "A" }.\n'
    "A room may also have its own open, close, last_end and specialties.",
    "surgeons": 'For example: "S3" = { start = "09:00", end = "17:00" }',
    "instruments": 'For example: "Hip set" = { copies = 2, reprocessing = 180 }',
    "delays.starts_earlier": "these four widen a forecast's ranges until 80% held",
    "outcome": "What a played day costs on top of its total. With a price such as\n"
    "room_change = 0.3, advice may also move electives to other rooms.",
    "outcome.emergency_hour": "from arrival to start",
    "outcome.new_time": "told to an elective patient",
    "priorities": "The paper's. orlib study priorities calibrates your own.",
    "patient": 'A curve reads "more than this = costs that". These are by minutes shifted.',
    "patient.emergency_wait": "free; for example { 60 = 2, 120 = 6 }",
    "holding": _NO_LIMIT.format(6),
    "holding.penalty": "per quarter of an hour, by patients at once",
    "assistants.penalty": "per room, by minutes of overtime",
    "recovery": _NO_LIMIT.format(9),
    "recovery.penalty": "per quarter of an hour, by patients at once",
    "radiology.penalty": "by per cent present against needed",
    "pathology.penalty": "by minutes of overtime",
    "columns": "Which header is which column. Check these first.",
}


def _fitted(cases: CaseList, given: Hospital, is_booked: bool) -> tuple[Hospital, dict[str, str]]:
    """The settings, with what `given` sets kept, and the comments for `hospital_text`."""
    comments = dict(_ABOUT)
    hospital, _ = with_hours(given, (), cases.usual_hours)
    for key, basis in (("open", "first planned start"), ("close", "last planned end")):
        if getattr(given.day, key) is None:
            comments[f"day.{key}"] = f"GUESSED: the middle day's {basis}"
    turnover, comments["day.turnover"] = _turnover(cases.frame)
    if given.day.turnover:
        turnover, comments["day.turnover"] = given.day.turnover, ""

    fitted, basis = fit_durations(finished(cases.frame), is_booked)
    comments["durations"] = (
        f"GUESSED. {basis}\nbias is actual over expected length; spread is the deviation of its "
        "logarithm."
    )
    delays, basis = fit_delays(cases.frame)
    comments["delays"] = f"GUESSED. {basis}\nMinutes by percentile, for days that are played."
    spellings = {folded(room): room for room in cases.frame["room"].drop_nulls().unique().sort()}
    rooms = [room for key, room in spellings.items() if key not in map(folded, given.rooms)]
    hospital = hospital.replace(
        day={"turnover": turnover},
        delays=delays | given.to_dict()["delays"],
        rooms={room: {} for room in sorted(rooms, key=natural)},
        columns={ours: header for ours, header in cases.origin.headers.items() if header != ours},
    )
    hospital = hospital.model_copy(update={"durations": fitted})
    if delays and is_booked:
        unwidened = hospital.replace(delays=dict.fromkeys(_MARGINS))
        hospital = unwidened.replace(delays=fit_margins(_recent_views(cases, unwidened)))
    return hospital, comments


def _recent_views(cases: CaseList, hospital: Hospital) -> Iterator[Day]:
    opens = hospital.day.open or 0
    for date in cases.dates[-_RECENT_DAYS:]:
        todays = cases.on(date)
        for now in range(opens, max(hospital.day.close or 0, opens + 1), _VIEW_EVERY):
            yield make_day(todays, hospital, now, date=date)


def _turnover(cases: pl.DataFrame) -> tuple[int, str]:
    """The plan's gap, since a longer one would make every plan break a rule; else the real gap."""
    planned = pl.col("planned_start")
    real = _usual_gap(cases, pl.col("actual_start"), pl.col("actual_end"))
    in_plan = _usual_gap(
        cases.filter(~pl.col("cancelled")), planned, planned + pl.col("expected_duration")
    )
    if in_plan is None:
        return real or 0, "GUESSED: the middle gap between two cases, if the list has any"
    really = "" if real is None else f"; the middle real gap is {real}"
    return min(
        in_plan, in_plan if real is None else real
    ), f"GUESSED: the middle planned gap is {in_plan}{really}"


def _usual_gap(cases: pl.DataFrame, start: pl.Expr, end: pl.Expr) -> int | None:
    timed = cases.select("date", "room", start=start, end=end).drop_nulls(["room", "start"])
    gap = (pl.col("start") - pl.col("end").shift()).over("date", "room")
    gaps = (
        timed.sort("start").select(gap=gap).filter(pl.col("gap").is_between(0, _LONGEST_TURNOVER))
    )
    middle = gaps["gap"].quantile(0.5, "lower")
    return None if middle is None else int(middle)


def _read_history(read: Callable[[Hospital], CaseList], given: Hospital) -> tuple[CaseList, bool]:
    """The list, and whether it has booked lengths. A fit needs none, so one without is read too."""
    try:
        return read(given.replace(durations={"minutes": None})), True
    except InputError as error:
        if not any(fault.problem in ("no such column", "no length") for fault in error.faults):
            raise
    cases = read(given.replace(durations={"minutes": 1, "procedures": {}, "specialties": {}}))
    unbooked = pl.col("expected_duration") == 1
    if cases.frame.select(unbooked.mean()).item() > 0.5:
        return replace(cases, frame=cases.frame.with_columns(_with_true_lengths())), False
    return read(given), True


def _with_true_lengths() -> pl.Expr:
    """Stands in for the bookings while the hours and the turnover are guessed."""
    took = pl.col("actual_end") - pl.col("actual_start")
    return took.fill_null(took.median().fill_null(60)).cast(pl.Int32).alias("expected_duration")


def write_first_hospital(
    cases: FilePath | pl.DataFrame,
    path: FilePath,
    given: Hospital,
    overwrite: bool,
    reading: dict[str, Any],
) -> tuple[Hospital, tuple[str, ...]]:
    """The settings that were written, and the notes on how the list was read."""
    check_settings_target(path, overwrite)
    reading = dict(reading)
    given = given.replace(columns=reading.pop("columns", None) or {})
    history, is_booked = _read_history(lambda own: read_cases(cases, own, **reading), given)
    fitted, comments = _fitted(history, given, is_booked)
    write_whole(path, hospital_text(fitted, comments).encode())
    bases = (comments[table].splitlines()[0] for table in ("durations", "delays"))
    return fitted, (*history.notes, *(basis.removeprefix("GUESSED. ") for basis in bases))


def init(
    cases: FilePath | pl.DataFrame,
    path: FilePath,
    hospital: Hospital | None = None,
    *,
    overwrite: bool = False,
    **reading: Any,
) -> Hospital:
    """Writes a commented hospital file with the list's rooms, hours, lengths, delays and headers.

    What `hospital` sets is kept, apart from `[durations]`. `reading` is as for `read_cases`.
    """
    return write_first_hospital(cases, path, hospital or Hospital(), overwrite, reading)[0]
