"""Working out each case's expected length and planned start."""

from __future__ import annotations

import polars as pl

from orlib.errors import Fault, InputError, quoted
from orlib.files.formats.table import ROW
from orlib.files.parsing.values import TO_FOLLOW
from orlib.files.rows import Rows
from orlib.model.clock import DAY
from orlib.model.names import folded


def work_out_lengths(rows: Rows) -> None:
    """Give each case an expected length, and reject lengths of 0 or of over 24 hours.

    The length is the booked one, or else the planned end minus the planned start, or else the usual
    one. A case that has none of those gets the list's median, marked as assumed.
    """
    _question_vague_lengths(rows)
    length = pl.col("expected_duration")
    span = pl.col("planned_end") - pl.col("planned_start")
    source_column = "expected_duration" if "expected_duration" in rows.used else "planned_end"
    # A booking that ends as it starts is only a placeholder.
    rows.set(expected_duration=length.fill_null(pl.when(span != 0).then(span)))
    is_missing = rows.where(length.is_null())
    if is_missing.any():
        rows.set(expected_duration=length.fill_null(_usual_lengths(rows)))
        text = "Given the usual length of such cases, having none: {rows}."
        rows.note(pl.lit(is_missing) & length.is_not_null(), "length", text)
        rows.note(length.is_null(), "length", "There is no length for {rows}.")
    rows.set(is_length_assumed=length.is_null() | pl.col("is_length_assumed").fill_null(False))
    rows.set(expected_duration=length.fill_null(length_or_median()))
    rows.reject(pl.col("likely_duration") == 0, "likely_duration", "0 minutes", "Leave it blank.")
    remedy = "Give the expected minutes, or a planned start and end."
    rows.reject(length == 0, source_column, "the length is 0 minutes", remedy)
    rows.reject(length > DAY, source_column, "longer than the limit of 24 hours", remedy)


def length_or_median() -> pl.Expr:
    """Return each case's expected length, with the list's median for those that are assumed."""
    known = pl.when(~pl.col("is_length_assumed")).then("expected_duration")
    took = pl.col("actual_end") - pl.col("actual_start")
    median = pl.coalesce(known.median(), took.median(), 60)
    return known.fill_null(median.clip(1, DAY).cast(pl.Int64))


def work_out_starts(rows: Rows) -> None:
    """Give a planned start to the cases that follow others, and move early ones to 00:00.

    A start before the day's midnight becomes 00:00. An emergency's start becomes its announced
    start.
    """
    start, emergency = pl.col("planned_start"), pl.col("emergency")
    if rows.frame[TO_FOLLOW].count() or "session_start" in rows.used:
        _one_after_another(rows)
    text = "Due at 00:00, being planned for the evening before: {rows}."
    rows.note((start < 0) & ~emergency, "midnight", text)
    # Nothing was promised to an emergency: a start in the file is the one announced.
    rows.set(
        announced_start=pl.coalesce("announced_start", pl.when(emergency).then(start.clip(0))),
        planned_start=pl.when(~emergency).then(start.clip(0)),
        session_start=pl.col("session_start").clip(0),
    )


def _one_after_another(rows: Rows) -> None:
    """Plan the cases that are "to follow", or have only their session's start, back to back.

    Each starts once the case before it in its room and session should be done and cleaned up.
    """
    start, session, turn = pl.col("planned_start"), pl.col("session_start"), pl.col(TO_FOLLOW)
    follows = rows.blank("planned_start") & session.is_not_null() & ~pl.col("emergency")
    follows |= turn.is_not_null()
    lists = ("date", pl.coalesce("planned_room", "room"), session)
    if "list_order" in rows.used:
        order = pl.col("list_order").str.extract(r"(\d{1,6})").cast(pl.Int64)
    else:  # TF2 comes after TF1, wherever its row stands.
        is_numbered = (start.count() == 1) & (turn > 0).all()
        order = pl.when(is_numbered.over(*lists)).then(turn).fill_null(0)
    in_turn = rows.frame.filter(start.is_not_null() | follows).sort(order, ROW, nulls_last=True)
    # A run is a case that has a start, with the cases that follow it.
    in_turn = in_turn.with_columns(run=start.is_not_null().cum_sum().over(*lists))
    takes = pl.col("expected_duration") + pl.col("cleaning").fill_null(rows.hospital.day.turnover)
    timed = pl.coalesce(start.first(), session.first()) + takes.cum_sum() - takes
    numbers, starts = in_turn.select(ROW, timed.over(*lists, "run"))
    rows.set(start.fill_null(pl.col(ROW).replace_strict(numbers, starts, default=None)))
    text = "Planned one after another, having no start of their own: {rows}."
    rows.note(follows & start.is_not_null(), "to follow", text)
    problem, remedy = "there is no case to follow", "Give the first case of each room a time."
    rows.reject(follows & start.is_null() & ~pl.col("emergency"), "planned_start", problem, remedy)


def _usual_lengths(rows: Rows) -> pl.Expr:
    """Return the usual minutes for each row's procedure, or else its specialty, or else any case.

    For a procedure and for a specialty, the hospital's settings come before the list's bookings.
    """
    usual, durations = [], rows.hospital.durations
    for label, table in (("procedure", durations.procedures), ("specialty", durations.specialties)):
        keys = {name: folded(name) for name in rows.frame[label].drop_nulls().unique()}
        key = pl.col(label).replace(keys)
        in_settings = {folded(name): lengths.minutes for name, lengths in table.items()}
        booked = pl.col("expected_duration").median().over(key).round()
        usual += [
            key.replace_strict(in_settings, default=None, return_dtype=pl.Int64),
            pl.when(key.is_not_null()).then(booked.cast(pl.Int64)),
        ]
    return pl.coalesce(*usual, pl.lit(durations.minutes, pl.Int64))


def _question_vague_lengths(rows: Rows) -> None:
    """Raise `InputError` if the column of expected lengths seems to hold something else.

    A bare "Duration" may be in hours, may be the time that the case really took, or may disagree
    with a bare "End".
    """
    header, end = rows.used.get("expected_duration"), rows.used.get("planned_end")
    if header is None:
        return
    length, name = pl.col("expected_duration"), quoted(header.text)
    has_no_unit = header.unit is None and header.text != "expected_duration"
    equals_actual = (length == pl.col("actual_end") - pl.col("actual_start")).drop_nulls()
    differs_from_plan = length != pl.col("planned_end") - pl.col("planned_start")
    if has_no_unit and rows.holds(length.max().is_between(1, 8)):
        problem = f"the lengths under {name} are so short that they may be hours"
        remedy = 'End the header with "(hours)" or "(min)".'
    elif header.rank > 0 and rows.holds(equals_actual.all() & (equals_actual.len() >= 3)):
        problem = f"{name} is the time that each case really took"
        remedy = f"If it is the expected length, say so with --column expected_duration={name}."
    elif end and end.rank > 0 and rows.holds(differs_from_plan.any()):
        problem = f"{name} is not the time from the start to {quoted(end.text)}"
        remedy = 'Say what that end is with --column, or turn it off with --column planned_end="".'
    else:
        return
    column, choices = "expected_duration", (header.text,)
    fault = Fault(problem, remedy, column=column, choices=choices, code="ambiguous column")
    raise InputError([fault, *rows.faults])
