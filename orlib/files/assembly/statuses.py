"""Asking what a list's unknown status words mean, with the answers that its values suggest."""

from __future__ import annotations

import polars as pl

from orlib.errors import Fault, InputError, quoted
from orlib.files.assembly.rows import Rows
from orlib.files.header_words import words_of
from orlib.files.parsing.values import UNKNOWN_STATUS
from orlib.files.vocabulary import words
from orlib.model.questions import MOST_WORDS, toml_key


def ask_about_statuses(rows: Rows) -> None:
    """Raise `InputError` if a case that has not begun has a status that may mean cancelled.

    The question has every unknown word, so that it need not be asked again for the next file.
    """
    if "status" not in rows.used or "cancelled" in rows.used:
        return
    has_begun, date = pl.col("actual_start").is_not_null(), pl.col("date")
    is_last_day = (date == date.max()) & (date > date.min())
    facts = (
        rows.frame.with_columns(
            is_over=date < date.filter(has_begun).max(),
            has_a_cause=~rows.blank("cancelled_at") | ~rows.blank("cancel_reason"),
            is_all_of_the_last_day=is_last_day
            & (pl.col(UNKNOWN_STATUS).n_unique().over(date) == 1),
        )
        .drop_nulls(UNKNOWN_STATUS)
        .group_by(UNKNOWN_STATUS, maintain_order=True)
        .agg(
            begun=has_begun.mean(),
            is_off=pl.col("is_over").all(ignore_nulls=False).fill_null(False)
            | pl.col("has_a_cause").all(),
            is_on=pl.col("is_all_of_the_last_day").sum() > 2,
        )
    )
    if (facts["begun"] == 1).all():
        return
    answers = tuple(
        (word, _likely_meaning(word, *evidence))
        for word, *evidence in facts.head(MOST_WORDS).rows()
    )
    lines = (
        f"{toml_key(word)} = {quoted(meaning) if meaning else '...'}" for word, meaning in answers
    )
    remedy = (
        'Give each as "cancelled" or "goes ahead" under [statuses] in the hospital file, and check '
        f"any that the values suggest: {', '.join(lines)}"
    )
    problem = "orlib does not know which of its words mean that a case is cancelled"
    header, on_a_page = rows.used["status"].text, "Say so below."
    fault = Fault(
        problem,
        remedy,
        column=header,
        code="unknown status",
        page_remedy=on_a_page,
        answers=answers,
    )
    raise InputError([fault, *rows.findings.faults])


def _likely_meaning(word: str, begun: float, is_off: bool, is_on: bool) -> str:
    """Return what a status seems to mean, or nothing, since a guess could lose a cancellation."""
    if begun > 0.5:
        return "goes ahead"
    if is_off or words("cancelled").intersection(words_of(word)):
        return "cancelled"
    return "goes ahead" if is_on else ""
