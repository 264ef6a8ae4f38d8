"""Which cases are emergencies and which are cancelled, and when an emergency is due."""

from __future__ import annotations

import polars as pl

from orlib.files.assembly.rows import Rows
from orlib.files.columns import COLUMNS
from orlib.files.parsing.values import within_of
from orlib.files.vocabulary import plain, words
from orlib.model.questions import UNTIMED


def _keep_planned_cases_planned(rows: Rows) -> None:
    """Keep a planned case elective if only its status or kind of admission says it is urgent.

    This holds for a case that has a planned start and is marked as not being an add-on. How a
    patient was admitted does not make an emergency of it.
    """
    is_listed = ~pl.col("add_on") & ~rows.blank("planned_start")
    for source in (name for name in ("urgency", "status") if name in rows.used):
        header = rows.used[source].text
        says_emergency = f"{source} emergency"  # The column with what its words say.
        if source == "status" or any(word in plain(header) for word in words("admission")):
            is_planned = (is_listed & pl.col(says_emergency)).fill_null(False)
            rows.note(
                is_planned & pl.col("emergency").is_null(),
                "planned emergencies",
                "Taken as planned cases, being no add-ons, although their admission or status "
                "is urgent: {rows}.",
            )
            as_flagged = pl.col("emergency").fill_null(False)
            corrected = pl.when(is_planned).then(as_flagged).otherwise(says_emergency)
            rows.set(**{says_emergency: corrected})


def work_out_kinds(rows: Rows) -> None:
    """Decide for each case whether it is an emergency, and whether it is cancelled.

    A yes or no, an urgency or a status decides first, and they must agree. Failing those, a time or
    reason of cancellation makes a case cancelled, and being an add-on or having no planned start
    makes it an emergency. Every flag that is still blank becomes false.
    """
    _keep_planned_cases_planned(rows)
    for flag in ("emergency", "cancelled"):
        for source in (name for name in ("urgency", "status") if name in rows.used):
            from_words = pl.col(f"{source} {flag}")
            problem = f"disagrees with another column on whether the case is {flag}"
            # To turn off a column of statuses could lose a cancellation.
            hint = 'Or turn this one off with --column urgency="".' * (source == "urgency")
            is_at_odds = from_words != pl.col(flag)
            rows.reject(is_at_odds, source, problem, "Make them agree.", flag_hint=hint)
            rows.set(**{flag: pl.coalesce(flag, from_words)})

    cancelled, has_time = pl.col("cancelled"), pl.col("cancelled_at").is_not_null()
    has_reason = ~rows.blank("cancel_reason") & rows.blank("actual_start")
    rows.note(
        cancelled.is_null() & has_time,
        "cancelled",
        "Taken as cancelled, having a time for it: {rows}.",
    )
    rows.note(
        cancelled.is_null() & has_reason,
        "cancelled",
        "Taken as cancelled, having a reason for it: {rows}.",
    )
    rows.set(cancelled=cancelled.fill_null(has_time | has_reason))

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
        rows.set(is_untimed=pl.lit(False))
        rows.findings.note(
            "log", "No planned start was found, so this is read as a log of actual times."
        )
    else:
        unplanned &= ~cancelled
        is_unsaid = emergency.is_null() & rows.blank("emergency") & unplanned
        rows.note(
            is_unsaid, "emergencies", "Taken as emergencies, having no planned start: {rows}."
        )
        rows.set(emergency=emergency.fill_null(unplanned))
        rows.set(is_untimed=~emergency & ~add_on & unplanned)
    flags = [column.name for column in COLUMNS if column.kind == "flag"]
    rows.set(**{flag: pl.col(flag).fill_null(False) for flag in flags})


def place_untimed_electives(rows: Rows) -> None:
    """Deal with the electives that have no planned start, so that none stops another day.

    One that has begun was an add-on, and one that a past day never reached is left out. Any other
    is asked about when its day is viewed, or at once in a list of one day.
    """
    is_untimed, has_begun = pl.col("is_untimed"), ~rows.blank("actual_start")
    rows.note(is_untimed & has_begun, "add-ons", "Taken as add-ons, having no plan: {rows}.")
    rows.set(add_on=pl.when(is_untimed & has_begun).then(True).otherwise("add_on"))
    is_one_day = pl.col("date").n_unique() == 1
    rows.reject(is_untimed & ~has_begun & is_one_day, "planned_start", *UNTIMED)
    never_came = is_untimed & ~has_begun & is_over()
    rows.note(never_came, "no start", "Left out, never having got a time or a room: {rows}.")
    rows.drop(never_came)


def is_over() -> pl.Expr:
    """Return whether a list shows that a case's day is over.

    The last day with actual times may be today, unless it ends a history and all of it is done.
    """
    date = pl.col("date")
    last = date.filter(pl.col("actual_start").is_not_null()).max()
    is_open = (
        pl.col("actual_end").is_null() & pl.coalesce("planned_start", "actual_start").is_not_null()
    )
    is_open &= (date == last) & ~pl.col("cancelled")
    return (date < last) | ((date == last) & (date.n_unique() > 4) & ~is_open.any())


def is_a_log(rows: Rows) -> bool:
    """Return whether the list has actual times, and no plan at all."""
    has_no_plan = (rows.blank("planned_start") & rows.blank("session_start")).all()
    # An empty column of planned starts may instead mean that every case is an emergency.
    is_meant = pl.lit("planned_start" not in rows.used) | (~pl.col("emergency")).any()
    return rows.holds(has_no_plan & is_meant & pl.col("actual_end").is_not_null().any())


def work_out_deadlines(rows: Rows) -> None:
    """Fill in each emergency's arrival from its booking, and its deadline from its urgency.

    An emergency that was booked on the day arrived at that time. The minutes that its urgency class
    allows count from its arrival, or else from its booking. A case keeps its `urgency` and its
    `allowed_wait` only while they have given it no deadline.
    """
    emergency, arrival = pl.col("emergency"), pl.col("arrival")
    # A case is sometimes booked only after it has begun.
    rows.set(
        booked_at=pl.when(pl.col("booked_at") > pl.col("actual_start"))
        .then("actual_start")
        .otherwise("booked_at")
    )
    booked = pl.col("booked_at")
    rows.set(arrival=arrival.fill_null(pl.when(emergency & (booked >= 0)).then(booked)))
    deadline, since = pl.col("deadline"), pl.coalesce(arrival, booked)
    by_class = [within_of(name) for name in ("urgency", "status") if within_of(name) in rows.frame]
    within = pl.coalesce(*by_class, pl.lit(None, pl.Int64))
    allowed = pl.col("allowed_wait").fill_null(pl.when(deadline.is_null()).then(within))
    allowed = pl.when(emergency).then(allowed)
    # A planned case with an arrival may be an emergency too, for all that its class says.
    may_be_urgent = emergency | arrival.is_not_null()
    rows.set(
        deadline=pl.coalesce(since + allowed, deadline),
        allowed_wait=pl.when(since.is_null()).then(allowed),
        urgency=pl.when(may_be_urgent & deadline.is_null()).then("urgency"),
    )
    text = "The deadline is not known, since there is no arrival to count it from: {rows}."
    rows.note(pl.col("allowed_wait").is_not_null(), "urgency", text)
