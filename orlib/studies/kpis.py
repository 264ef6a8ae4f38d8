"""The kpis study: where a department's staffed time went, its usual figures, and what changed."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from orlib.errors import InputError, quoted, suggest
from orlib.model.assumptions import is_closing_known
from orlib.model.case import Case
from orlib.model.caselist import only_on
from orlib.model.day import Day
from orlib.model.frames import as_times
from orlib.model.rooms import site_of
from orlib.model.settings import WEEKDAYS
from orlib.model.view import as_the_hospital_spells
from orlib.scoring.figures import RunTable, really_done
from orlib.studies.control_charts import LEAST_WEEKS, MOST_WEEKS, limits
from orlib.studies.past_day import PastDay, Row
from orlib.studies.result import Measured
from orlib.studies.runner import Runner
from orlib.studies.staffed_time import MINUTES, PARTS, SUMS, Stay, by_group, recoverable, split
from orlib.studies.tally import WEEKDAY

ON_TIME = 5
"""A first case is on time if it starts no more than this many minutes late."""
CHARTED = ("utilisation", "first_on_time", "turnover", "overtime")
NOT_GIVEN = "not given"
_OF_A_CASE = ("first_on_time", "turnover", "tardiness", "cancelled", "emergency_wait")
_LISTS = pl.struct("date", "room").filter(pl.col("ends_a_list") > 0).n_unique()
"""The lists that a group ended. Only their overtime counts for it, so the mean is over those."""
_FIGURES = {
    "cases": pl.col("is_case").sum(),
    **{name: pl.col(name).mean() for name in ("first_on_time", "turnover")},
    "utilisation": (100 * pl.col("in_use").sum() / pl.col("staffed").sum()).fill_nan(None),
    "overtime": (pl.col("overtime").sum() / _LISTS).fill_nan(None),
    **{name: pl.col(name).mean() for name in ("tardiness", "cancelled", "emergency_wait")},
    "recovery_peak": pl.col("recovery_peak").max(),
    "out_of_hours": pl.col("out_of_hours").sum(),
    **{f"median_{name}": pl.col(name).median() for name in ("tardiness", "emergency_wait")},
}
_WEEK = pl.col("date").dt.strftime("%G-W%V").fill_null("the day")


def kpis(runner: Runner, by: str | None = None) -> Measured:
    """Split the staffed time, and measure the key figures overall and in groups."""
    known = [name for name in runner.cases.in_minutes.columns if name != "case"]
    if by is not None and by not in known:
        remedy = f"Give it under keep when you read the list. {suggest(by, known)}"
        raise InputError.of(f"The list has no column {quoted(by)} to group by", remedy)
    rows, with_baseline = _rows(runner)
    cases, origin = only_on(runner.cases, rows["date"].unique()).in_minutes, runner.cases.origin
    columns = {"cancelled", "cancelled_at", "cancel_reason", "status"}
    tells_cancellations = not origin.headers or columns & {*origin.headers}
    if not tells_cancellations and not runner.cases.in_minutes["cancelled"].any():
        rows = rows.with_columns(cancelled=pl.lit(None, pl.Float64))
    surgeon = pl.col("surgeon").str.split(";").list.first().str.strip_chars()
    own = pl.col(by or "case").cast(pl.String).fill_null(NOT_GIVEN)
    labels = cases.select("date", "case", surgeon, own=own)
    rows = rows.join(labels, ["date", "case"], "left", nulls_equal=True)
    rows = rows.with_columns(week=_WEEK, weekday=WEEKDAY)

    def figures(label: str, **more: pl.Expr) -> pl.DataFrame:
        found = rows.group_by(label).agg(**_FIGURES, **more)
        # A queue or a site that had nothing but cancellations is no place of work.
        is_real = (pl.col("cases") > 0) | pl.col("utilisation").is_not_null()
        return _in_order(found.filter(is_real), label)

    sites = ["site"] * (len(figures("site")) > 1)
    staffed = rows.drop_nulls("staffed")
    lists = staffed.group_by("date", "room", "opens", "closes", maintain_order=True)
    time = lists.agg(*SUMS, pl.sum("gaps"))
    is_known = is_closing_known(runner.hospital, runner.cases)
    is_off = pl.col("cancelled") & pl.col("actual_start").is_null()
    frames = {"overall": rows.select(**_FIGURES)}
    frames |= {f"by_{label}": figures(label) for label in (*sites, "room", "specialty")}
    frames["by_week"] = figures("week", days=pl.col("date").n_unique())
    if by:
        frames[f"by_{by}"] = figures("own").rename({"own": f"own_{by}" if by in _FIGURES else by})
    frames["days"] = rows.group_by("date", maintain_order=True).agg(**_FIGURES)
    frames["time"] = time.drop("gaps").with_columns(as_times("opens", "closes"))
    for label in (*sites, "room", "specialty", "weekday", "surgeon"):
        frames[f"time_by_{label}"] = _in_order(by_group(staffed, label, is_known), label)
    frames["losses"] = recoverable(time, is_known, runner.hospital.costs)
    frames["control"] = _control(with_baseline, min(filter(None, runner.dates), default=None))
    frames["counts"] = cases.select(
        read=pl.len(),
        skipped=pl.lit(origin.skipped, pl.Int64),
        cancelled=is_off.sum(),
        done=pl.col("actual_end").count(),
        not_finished=(~is_off & pl.col("actual_end").is_null()).sum(),
    )
    is_timed = not cases.filter(is_off)["cancelled_at"].has_nulls()
    facts = {"is_closing_known": is_known, "has_cancellation_times": is_timed}
    return Measured(frames, facts | {"hospital": runner.hospital})


def _in_order(groups: pl.DataFrame, label: str) -> pl.DataFrame:
    """Return a frame by its labels, with room 2 before room 10 and Monday before Friday."""
    text = pl.col(label)
    if label == "weekday":
        return groups.sort(text.cast(pl.Enum(WEEKDAYS)))
    letters = text.str.replace_all(r"\d+", "").str.to_lowercase()
    return groups.sort(letters, text.str.len_chars(), text)


def _rows(runner: Runner) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the `case_rows` of a study's days, and those of all the days that its charts need."""
    earlier: list[dt.date | None] = []
    if dates := [*filter(None, runner.dates)]:
        first = min(dates) - dt.timedelta(min(dates).weekday(), weeks=MOST_WEEKS)
        earlier = [d for d in runner.cases.dates if d and first <= d <= max(dates)]
    wider = replace(runner, dates=[*dict.fromkeys([*runner.dates, *earlier])], failures={})
    finished = dict(wider.day_by_day(case_rows, [{}]))
    own = {str(date or "the day") for date in runner.dates}
    runner.failures |= {day: why for day, why in wider.failures.items() if day in own}
    return typed(runner.joined(finished)), typed(wider.joined(finished))


def typed(rows: pl.DataFrame) -> pl.DataFrame:
    """Return `case_rows` with every column, and its type, even where no day had such a figure."""
    whole = (*MINUTES, "gaps", "ends_a_list", "opens", "closes", "recovery_peak")
    numbers = dict.fromkeys((*_OF_A_CASE, "out_of_hours"), float) | dict.fromkeys(whole, int)
    empty = pl.DataFrame(schema={**numbers, "specialty": str})
    return pl.concat([rows, empty], how="diagonal_relaxed")


def _control(rows: pl.DataFrame, begins: dt.date | None) -> pl.DataFrame:
    """Return each charted figure in each whole week, with its limits if there is a baseline.

    The baseline is the weeks before the period `begins`, or failing that the period's first half.
    """
    week, days = pl.col("week"), pl.col("days")
    staffed_days = pl.col("date").filter(pl.col("staffed") > 0).n_unique()
    by_week = rows.drop_nulls("date").group_by(week=pl.col("date").dt.truncate("1w"))
    weeks = by_week.agg(**_FIGURES, days=staffed_days).sort("week")
    # Within the list, a week that is a day short had a holiday. At either end it was cut off.
    is_inside = week.is_between(week.min(), week.max(), "none")
    weeks = weeks.filter(days > 0, days + is_inside >= days.quantile(0.5, "higher"))
    found = []
    for figure in CHARTED:
        mondays, values = weeks.drop_nulls(figure).select("week", figure)
        count = sum(monday + dt.timedelta(3) < (begins or monday) for monday in mondays)
        if count < LEAST_WEEKS:
            count = min(max(len(values) // 2, LEAST_WEEKS), MOST_WEEKS)
        chart = limits(values.to_numpy(), count) if len(values) > count else None
        for number, (monday, value) in enumerate(zip(mondays, values, strict=True)):
            judged: tuple[object, ...] = (None,) * 6
            if chart:
                is_changed = chart.changed_from is not None and number >= chart.changed_from
                judged = *chart[:3], number < count, chart.signals[number].item(), is_changed
            found.append((figure, monday, value, *judged))
    numbers = dict.fromkeys(("value", "mean", "low", "high"), float)
    flags = dict.fromkeys(("baseline", "signal", "changed"), bool)
    return pl.DataFrame(found, {"figure": str, "week": pl.Date, **numbers, **flags}, orient="row")


def case_rows(past: PastDay) -> list[Row]:
    """Return a row for each case of a past day, and one for its minutes in each staffed session."""
    day = past.view("hindsight")
    # Unlike the hindsight view, these figures count the night too.
    cases = list(as_the_hospital_spells(day.cases, day.hospital))
    labels = {case.id: _labels(day, case) for case in cases}
    rows = {case.id: labels[case.id] | _case_figures(case) for case in cases}
    went = sorted(really_done(day), key=lambda pair: pair[1])
    table, stays = RunTable.of_one_run(day, went), []
    each = (row[0].tolist() for row in (table.waits, table.is_out_of_hours, table.closes))
    for (op, start), wait, is_out, closes in zip(went, *each, strict=True):
        rows[op.id]["emergency_wait"] = None if math.isnan(wait) else wait
        rows[op.id]["out_of_hours"] = op.length if is_out else None
        is_work = not (is_out or op.case.is_from_yesterday)
        stays.append(Stay(start, start + op.length, op, is_work, closes))
    recovering = [(s.op.id, s.end, s.end + n) for s in stays if (n := s.op.case.recovery_stay)]
    for case_id, arrives, _ in recovering:
        rows[case_id]["recovery_peak"] = sum(a <= arrives < b for _, a, b in recovering)
    minutes = []
    lists = [(case.listed_room, case) for case in filter(_is_on_the_list, cases)]
    for (name, room), overtime in zip(day.rooms.items(), table.overtime[0].tolist(), strict=True):
        listed = [case for listed_in, case in lists if listed_in == name]
        site, in_room = room.site or NOT_GIVEN, [stay for stay in stays if stay.op.room == name]
        work = [stay for stay in in_room if stay.is_work]
        for case_id, turnover in _turnovers(day, work):
            rows[case_id]["turnover"] = turnover
        is_wholly_off = bool(listed) and all(case.was_called_off for case in listed)
        if room.is_closed or not (work or is_wholly_off):
            continue
        if work and (planned := [case.planned for case in listed if case.planned is not None]):
            rows[work[0].op.id]["first_on_time"] = 100 * (work[0].start <= min(planned) + ON_TIME)
        for span, by_case in split(day, room, in_room, listed, overtime):
            where = {"site": site, "room": name, "opens": span.start, "closes": span.stop}
            for case_id, parts in by_case.items():
                sums = {key: parts[key] for key in (*PARTS, "overtime", "gaps")}
                sums["staffed"] = sum(parts[key] for key in PARTS)
                minutes.append(labels[case_id] | where | dict(parts) | sums)
    return [*rows.values(), *minutes]


def _labels(day: Day, case: Case) -> Row:
    """Return what a case is grouped by. Its place is where it was done, or else was to be done."""
    room = day.rooms.get(case.room or "")
    return {
        "case": case.id,
        "site": (room.site if room else site_of(case, day.rooms, day.hospital)) or NOT_GIVEN,
        "room": case.room or case.planned_room or "none",
        "specialty": case.specialty or NOT_GIVEN,
    }


def _is_on_the_list(case: Case) -> bool:
    """Return whether a case is an elective that was not cancelled before the day."""
    return not case.emergency and not (case.was_called_off and (case.cancelled_at or 0) < 0)


def _case_figures(case: Case) -> Row:
    """Return a case's row, with only those figures filled in that depend on no other case."""
    start, is_done = case.actual_start or 0, case.actual_end is not None
    return {
        "is_case": not (case.is_from_yesterday or case.was_called_off),
        "cancelled": (100 if case.was_called_off else 0) if _is_on_the_list(case) else None,
        "tardiness": max(start - case.planned, 0) if is_done and case.planned is not None else None,
    }


def _turnovers(day: Day, work: list[Stay]) -> Iterator[tuple[str, int]]:
    """Yield the minutes for which a room was empty before each case, with that case's id.

    A gap is left out if the room had to wait for the case to be due.
    """
    free = None
    for start, end, op, *_ in work:
        if free is not None and start >= free:
            due = max(op.announced or 0, op.case.ready or 0, op.case.known_from)
            if not free + day.hospital.day.turnover < due <= start:
                yield op.id, start - free
        free = max(free or 0, end)
