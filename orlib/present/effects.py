"""Rows and sentences that compare simulated days, with and without some changes."""

from __future__ import annotations

import math
from collections.abc import Sequence

from orlib.advice.after_changes import Option
from orlib.present.blocks import Block, Items, Text, Tone
from orlib.search.check import ScoredSchedule
from orlib.simulation.sentences import how_it_compares, in_short, sentences, warnings

BROKEN_AS_EXPECTED = "Broken rules, if cases take as long as expected"
"""The title of the rules that a simulated schedule breaks."""


def compared(label: str, values: Sequence[float], form: str) -> list[str | Text]:
    """Return a table's row of values in the format `form`, marked better or worse than the first.

    Less is better. A word says so as well as the colour. Values that look the same once they are
    formatted get no mark.
    """

    def cell(value: float) -> Text:
        text = "unknown" if math.isnan(value) else form.format(value)
        if text in ("unknown", form.format(values[0])):
            return Text(text)
        if value < values[0]:
            return Text(f"down to {text}", "better")
        return Text(f"up to {text}", "worse")

    return [label, *map(cell, values)]


def how_it_plays(schedule: ScoredSchedule) -> list[Block]:
    """Return blocks on whether a schedule beats leaving the day alone, once lengths vary.

    Any warning about a deadline comes first. There are none if nothing can be simulated.
    """
    if (comparison := schedule.played_out) is None:
        return []
    verdict, gains = comparison.verdict, in_short(sentences(comparison.gains), 2)
    tone: Tone = "better" if verdict == "better" else "plain"
    why = ""
    if isinstance(schedule, Option):
        tone, why = "warning" if schedule.harm else "plain", gains and f" Gains: {gains}."
    elif verdict == "worse":
        why = " This search assumes that every case takes as long as booked. The advice does not."
        tone = "warning"
    text = how_it_compares(comparison) + why
    return [Items("", warnings(comparison), "warning"), Text(text, tone)]
