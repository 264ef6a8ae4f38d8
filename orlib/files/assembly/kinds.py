"""Which cases are emergencies and which are cancelled, and when an emergency is due."""

from __future__ import annotations

import polars as pl

from orlib.files.assembly.rows import Rows
from orlib.files.columns import COLUMNS
from orlib.files.parsing.values import within_of
from orlib.files.vocabulary import plain, words


def _keep_planned_cases_planned(rows: Rows) -> None:
    """How a patient was admitted does not make an add-on of a case that is marked as none."""
    is_listed = ~pl.col("add_on") & ~rows.blank("planned_start")
    for source in (name for name in ("urgency", "status") if name in rows.used):
        header, said = rows.used[source].text, f"{source} emergency"
        if source == "status" or any(word in plain(header) for word in words("admission")):
            is_planned = (is_listed & pl.col(said)).fill_null(False)
            rows.note(
                is_planned & pl.col("emergency").is_null(),
                "planned emergencies",
                "Taken as planned cases, being no add-ons, although their admission or status "
                "is urgent: {rows}.",
            )
            rows.set(
                **{
                    said: pl.when(is_planned)
                    .then(pl.col("emergency").fill_null(False))
                    .otherwise(said)
                }
            )


def work_out_kinds(rows: Rows) -> None:
    _keep_planned_cases_planned(rows)
    for flag in ("emergency", "cancelled"):
        for source in (name for name in ("urgency", "status") if name in rows.used):
            said = pl.col(f"{source} {flag}")
            problem = f"disagrees with another column on whether the case is {flag}"
            hint = f'Make them agree, or turn this one off with --column {source}="".'
            rows.reject(said != pl.col(flag), source, problem, "", flag_hint=hint)
            rows.set(**{flag: pl.coalesce(flag, said)})

    cancelled, since = pl.col("cancelled"), pl.col("cancelled_at").is_not_null()
    has_reason = ~rows.blank("cancel_reason") & rows.blank("actual_start")
    rows.note(
        cancelled.is_null() & since,
        "cancelled",
        "Taken as cancelled, having a time for it: {rows}.",
    )
    rows.note(
        cancelled.is_null() & has_reason,
        "cancelled",
        "Taken as cancelled, having a reason for it: {rows}.",
    )
    rows.set(cancelled=cancelled.fill_null(since | has_reason))

    emergency, add_on = pl.col("emergency"), pl.col("add_on").fill_null(False)
    if "urgency" in rows.used:  # "Scheduled" is a status too, but as an urgency it is elective.
        rows.set(emergency=emergency.fill_null(pl.when(~pl.col("urgency cancelled")).then(False)))
    rows.note(
        emergency.is_null() & add_on,
        "add-ons",
        "Taken as emergencies, being add-ons with nothing that says elective: {rows}.",
    )
    rows.set(emergency=emergency.fill_null(pl.when(add_on).then(True)))

    unplanned = rows.blank("planned_start") & rows.blank("session_start")
    if is_a_log(rows):
        rows.findings.note(
            "log", "No planned start was found, so this is read as a log of actual times."
        )
    else:
        unplanned &= ~cancelled
        is_unsaid = emergency.is_null() & rows.blank("emergency") & unplanned
        rows.note(
            is_unsaid, "emergencies", "Taken as emergencies, having no planned start: {rows}."
        )
        remedy = "Give its planned start, or mark it as an emergency."
        rows.reject(
            ~emergency & ~add_on & unplanned, "planned_start", "blank for an elective", remedy
        )
        rows.set(emergency=emergency.fill_null(unplanned))
    flags = [column.name for column in COLUMNS if column.kind == "flag"]
    rows.set(**{flag: pl.col(flag).fill_null(False) for flag in flags})


def is_a_log(rows: Rows) -> bool:
    """Whether the list has actual times, and no plan at all."""
    has_no_plan = (rows.blank("planned_start") & rows.blank("session_start")).all()
    is_meant = pl.lit("planned_start" not in rows.used) | (~pl.col("emergency")).any()
    return rows.holds(has_no_plan & is_meant & pl.col("actual_end").is_not_null().any())


def work_out_deadlines(rows: Rows) -> None:
    """An emergency booked on the day arrived then, and its class counts from its arrival."""
    emergency, arrival = pl.col("emergency"), pl.col("arrival")
    # A case is sometimes booked only after it has begun.
    rows.set(
        booked_at=pl.when(pl.col("booked_at") > pl.col("actual_start"))
        .then("actual_start")
        .otherwise("booked_at")
    )
    booked = pl.col("booked_at")
    rows.set(arrival=arrival.fill_null(pl.when(emergency & (booked >= 0)).then(booked)))
    for within in (
        pl.col(name) for name in map(within_of, ("urgency", "status")) if name in rows.frame.columns
    ):
        rows.set(
            deadline=pl.col("deadline").fill_null(
                pl.when(emergency).then(pl.coalesce(arrival, booked) + within)
            )
        )
        text = "No deadline, having an urgency class but no arrival to count it from: {rows}."
        rows.note(emergency & within.is_not_null() & pl.col("deadline").is_null(), "urgency", text)
