"""Which cases are emergencies and which are cancelled, and when an emergency is due."""

from __future__ import annotations

from dataclasses import replace
from itertools import product

import polars as pl

from orlib.errors import Fault, InputError, quoted
from orlib.files.columns import COLUMNS
from orlib.files.header_words import words_of
from orlib.files.parsing.urgency import is_about_admission
from orlib.files.parsing.values import UNKNOWN_STATUS, said_by
from orlib.files.rows import Rows
from orlib.files.vocabulary import words
from orlib.model.questions import MOST_WORDS, UNTIMED, toml_key


def ask_about_statuses(rows: Rows) -> None:
    """Raise `InputError` if a case that has not begun has a status that may mean cancelled.

    The question has every unknown word, so that it need not be asked again for the next file.
    """
    if "status" not in rows.used or "cancelled" in rows.used:
        return
    has_begun, date = pl.col("actual_start").is_not_null(), pl.col("date")
    is_last_day = (date == date.max()) & (date > date.min())
    marked = rows.frame.with_columns(
        is_past=(date < date.filter(has_begun).max()).fill_null(False),
        has_a_cause=~rows.blank("cancelled_at") | ~rows.blank("cancel_reason"),
        fills_the_last_day=is_last_day & (pl.col(UNKNOWN_STATUS).n_unique().over(date) == 1),
    )
    by_word = marked.drop_nulls(UNKNOWN_STATUS).group_by(UNKNOWN_STATUS, maintain_order=True)
    is_off, is_on = pl.all("is_past") | pl.all("has_a_cause"), pl.sum("fills_the_last_day") > 2
    facts = by_word.agg(has_begun.mean().alias("begun"), is_off, is_on)
    if (facts["begun"] == 1).all():
        return
    answers = tuple((row[0], _likely_meaning(*row)) for row in facts.head(MOST_WORDS).rows())
    lines = (f"{toml_key(word)} = {quoted(means) if means else '...'}" for word, means in answers)
    remedy = (
        'Give each as "cancelled" or "goes ahead" under [statuses] in the hospital file, and check '
        f"any that the values suggest: {', '.join(lines)}"
    )
    problem = "orlib does not know which of its words mean that a case is cancelled"
    fault = Fault(problem, remedy, column=rows.used["status"].text, code="unknown status")
    raise InputError([replace(fault, page_remedy="Say so below.", answers=answers), *rows.faults])


def _likely_meaning(word: str, begun: float, is_off: bool, is_on: bool) -> str:
    """Return what a status seems to mean, or nothing, since a guess could lose a cancellation."""
    if begun <= 0.5 and (is_off or words("cancelled").intersection(words_of(word))):
        return "cancelled"
    return "goes ahead" if begun > 0.5 or is_on else ""


def _keep_planned_cases_planned(rows: Rows, source: str) -> None:
    """Keep a planned case elective if only its status or kind of admission says it is urgent.

    This holds for a case that has a planned start and is marked as not being an add-on. How a
    patient was admitted does not make an emergency of it.
    """
    if source == "status" or is_about_admission(rows.used[source].text):
        said, emergency = said_by(source, "emergency"), pl.col("emergency")
        is_planned = ~pl.col("add_on") & ~rows.blank("planned_start") & pl.col(said)
        text = (
            "Taken as planned cases, being no add-ons, although their admission or status "
            "is urgent: {rows}."
        )
        rows.note(is_planned & emergency.is_null(), "planned emergencies", text)
        rows.set(pl.when(is_planned).then(emergency.fill_null(False)).otherwise(said).alias(said))


def work_out_kinds(rows: Rows) -> None:
    """Decide for each case whether it is an emergency, and whether it is cancelled.

    A yes or no, an urgency or a status decides first, and they must agree. Failing those, a time or
    reason of cancellation makes a case cancelled, and being an add-on or having no planned start
    makes it an emergency. Every flag that is still blank becomes false.
    """
    sources = [name for name in ("urgency", "status") if name in rows.used]
    for source in sources:
        _keep_planned_cases_planned(rows, source)
    for flag, source in product(("emergency", "cancelled"), sources):
        said = pl.col(said_by(source, flag))
        problem = f"disagrees with another column on whether the case is {flag}"
        rows.reject(said != pl.col(flag), source, problem, "Make them agree.")
        rows.set(pl.coalesce(flag, said))

    cancelled, has_time = pl.col("cancelled"), pl.col("cancelled_at").is_not_null()
    has_reason = ~rows.blank("cancel_reason") & rows.blank("actual_start")
    for sign, what in ((has_time, "time"), (has_reason, "reason")):
        text = f"Taken as cancelled, having a {what} for it: {{rows}}."
        rows.note(cancelled.is_null() & sign, "cancelled", text)
    rows.set(cancelled.fill_null(has_time | has_reason))

    emergency, add_on = pl.col("emergency"), pl.col("add_on").fill_null(False)
    if "urgency" in rows.used:  # "Scheduled" is a status too, but as an urgency it is elective.
        rows.set(emergency.fill_null(pl.when(~pl.col(said_by("urgency", "cancelled"))).then(False)))
    text = "Taken as emergencies, being add-ons with nothing that says elective: {rows}."
    rows.note(emergency.is_null() & add_on, "add-ons", text)
    rows.set(emergency.fill_null(pl.when(add_on).then(True)))

    unplanned = rows.blank("planned_start") & rows.blank("session_start")
    # An empty column of planned starts may mean that every case is an emergency, and not a log.
    is_meant = pl.lit("planned_start" not in rows.used) | (~emergency).any()
    if rows.holds(unplanned.all() & is_meant & pl.col("actual_end").is_not_null().any()):
        rows.tell("log", "No planned start was found, so this is read as a log of actual times.")
        unplanned = pl.lit(False)
    unplanned &= ~cancelled
    is_unsaid = emergency.is_null() & rows.blank("emergency") & unplanned
    rows.note(is_unsaid, "emergencies", "Taken as emergencies, having no planned start: {rows}.")
    rows.set(emergency.fill_null(unplanned))
    rows.set(is_untimed=~emergency & ~add_on & unplanned)
    rows.set(pl.col(column.name for column in COLUMNS if column.kind == "flag").fill_null(False))


def place_untimed_electives(rows: Rows) -> None:
    """Deal with the electives that have no planned start, so that none stops another day.

    One that has begun was an add-on, and one that a past day never reached is left out. Any other
    is asked about when its day is viewed, or at once in a list of one day.
    """
    is_untimed, has_begun = pl.col("is_untimed"), ~rows.blank("actual_start")
    rows.note(is_untimed & has_begun, "add-ons", "Taken as add-ons, having no plan: {rows}.")
    rows.set(pl.col("add_on") | (is_untimed & has_begun))
    is_one_day = pl.col("date").n_unique() == 1
    rows.reject(is_untimed & ~has_begun & is_one_day, "planned_start", *UNTIMED)
    never_came = is_untimed & ~has_begun & is_over()
    rows.drop(never_came, "no start", "Left out, never having got a time or a room: {rows}.")


def is_over() -> pl.Expr:
    """Return whether a list shows that a case's day is over.

    The last day with actual times may be today, unless it ends a history and all of it is done.
    """
    date = pl.col("date")
    last = date.filter(pl.col("actual_start").is_not_null()).max()
    has_a_start = pl.coalesce("planned_start", "actual_start").is_not_null()
    is_open = has_a_start & pl.col("actual_end").is_null() & (date == last) & ~pl.col("cancelled")
    return (date < last) | ((date == last) & (date.n_unique() > 4) & ~is_open.any())


def work_out_deadlines(rows: Rows) -> None:
    """Fill in each emergency's arrival from its booking, and its deadline from its urgency.

    An emergency that was booked on the day arrived at that time. The minutes that its urgency class
    allows count from its arrival, or else from its booking. A case keeps its `urgency` and its
    `allowed_wait` only while they have given it no deadline.
    """
    emergency, arrival, booked = pl.col("emergency"), pl.col("arrival"), pl.col("booked_at")
    # A case is sometimes booked only after it has begun.
    rows.set(booked.clip(upper_bound="actual_start"))
    rows.set(arrival.fill_null(pl.when(emergency & (booked >= 0)).then(booked)))
    deadline, since = pl.col("deadline"), pl.coalesce(arrival, booked)
    by_class = (said_by(name, "within") for name in ("urgency", "status") if name in rows.used)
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
