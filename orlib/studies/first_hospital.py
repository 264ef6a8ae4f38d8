"""A commented hospital file to start from, fitted to a case list."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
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
from orlib.results.shown import presenter
from orlib.simulation.delays import fit_delays
from orlib.simulation.fitting import finished, fit_durations
from orlib.simulation.ranges import fit_margins

_LONGEST_TURNOVER = 90
_RECENT_DAYS, _VIEW_EVERY = 28, 120
_MARGINS = ("starts_earlier", "starts_later", "ends_earlier", "ends_later")


@dataclass(frozen=True)
class Basis:
    """What a fit rests on."""

    given: Hospital
    finished_cases: int
    is_booked: bool
    delays: dict[str, int]
    planned_gap: int | None
    real_gap: int | None


def _fitted(cases: CaseList, given: Hospital, is_booked: bool) -> tuple[Hospital, Basis]:
    """The settings, with what `given` sets kept."""
    hospital, _ = with_hours(given, (), cases.usual_hours)
    planned, going = pl.col("planned_start"), cases.frame.filter(~pl.col("cancelled"))
    in_plan = _usual_gap(going, planned, planned + pl.col("expected_duration"))
    real = _usual_gap(cases.frame, pl.col("actual_start"), pl.col("actual_end"))
    # Longer than the plan's gap, it would make every plan break a rule.
    turnover = given.day.turnover or min(
        (gap for gap in (in_plan, real) if gap is not None), default=0
    )
    past = finished(cases.frame)
    fitted, (delays, counts) = fit_durations(past, is_booked), fit_delays(cases.frame)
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
    return hospital, Basis(given, len(past), is_booked, counts, in_plan, real)


def _recent_views(cases: CaseList, hospital: Hospital) -> Iterator[Day]:
    opens = hospital.day.open or 0
    for date in cases.dates[-_RECENT_DAYS:]:
        todays = cases.on(date)
        for now in range(opens, max(hospital.day.close or 0, opens + 1), _VIEW_EVERY):
            yield make_day(todays, hospital, now, date=date)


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
        if not any(fault.code in ("missing column", "no length") for fault in error.faults):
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
) -> tuple[Hospital, CaseList, Basis]:
    """The settings that were written, the list as it was read, and what the fit rests on."""
    check_settings_target(path, overwrite)
    reading = dict(reading)
    given = given.replace(columns=reading.pop("columns", None) or {})
    history, is_booked = _read_history(lambda own: read_cases(cases, own, **reading), given)
    fitted, basis = _fitted(history, given, is_booked)
    write_whole(path, hospital_text(fitted, presenter().settings_comments(basis)).encode())
    return fitted, history, basis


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

    Gives the `Hospital` that it wrote. Raises `InputError` for a list that cannot be read, and
    for a file that exists, unless `overwrite` is set.
    """
    return write_first_hospital(cases, path, hospital or Hospital(), overwrite, reading)[0]
