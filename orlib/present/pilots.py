"""A pilot in words. Every figure in it was observed."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from orlib.errors import plural
from orlib.model.names import folded
from orlib.present.blocks import Block, Folded, Heading, Items, Table, Text, Tile, Tiles
from orlib.present.cards import REASONS
from orlib.results.pilot import ANSWERS, Pilot

_NO_GAIN = (
    "This report claims no gain. Nobody saw how the same days would have gone without the advice, "
    "so the record cannot show whether they went better."
)
_CHANGES = {
    "move": "give a case another room",
    "sooner": "start sooner",
    "later": "start later",
    "cancel": "cancel",
}
_TIMES = {
    "taken": "promised, where advice was taken",
    "not_taken": "expected, where advice was not taken",
    "calls": "given to electives in calls",
    "planned": "first planned for those same electives",
}


def pilot_lead(pilot: Pilot) -> Iterator[Block]:
    found = pilot.to_dict()
    (taken, refused, unanswered), count = found["answers"].values(), found["advised"]
    yield Text(
        f"On {plural(found['days'], 'day')} orlib advised {plural(count, 'change')}: "
        f"{taken} taken, {refused} refused and {unanswered} not answered.",
        "strong",
    )
    if (times := found["times"]["taken"])["cases"]:
        yield Text(
            f"Of {plural(times['cases'], 'start')} that the advice promised, "
            f"{times['within_30']:.0%} came true to within 30 minutes."
        )
    yield Text(_NO_GAIN)


def pilot_body(pilot: Pilot) -> Iterator[Block]:
    found, advice = pilot.to_dict(), pilot.to_frame()
    yield Heading("What became of the advice")
    yield Tiles(
        [
            Tile(name.capitalize(), str(count), Text(f"{count / max(len(advice), 1):.0%} of all"))
            for name, count in found["answers"].items()
        ]
    )
    counts = Counter(advice.select("change", "answer").rows())
    kinds = [kind for kind in _CHANGES if kind in advice["change"]]
    rows = [[_CHANGES[kind], *(str(counts[kind, name]) for name in ANSWERS)] for kind in kinds]
    yield Table(["the advice was to", *ANSWERS], rows)
    yield Items("", list(_moves(advice)))
    yield Text("A change that was shown again with other times counts once.", "quiet")
    yield Heading("Why changes were refused")
    reasons = [[reason or "no reason given", str(n)] for reason, n in found["reasons"].items()]
    yield Table(["reason", "changes"], reasons) if reasons else Text("No change was refused.")
    yield Heading("Whether the times came true")
    header = ["start times", "count", "typical miss", "later on average", "within 15", "within 30"]
    yield Table(header, [[label, *_cells(found["times"][key])] for key, label in _TIMES.items()])
    yield Text(
        "Misses are in minutes, and the typical one is the median. They include the effect of "
        "whatever happened after the time was given, such as a new emergency.",
        "quiet",
    )
    yield Items("", pilot.notes, "warning")
    yield Folded("Every advised change", [Table.of(advice.drop("cancelled"))])


def _cells(times: Mapping[str, Any]) -> list[str]:
    if not times["cases"]:
        return ["0", "", "", "", ""]
    shares = (f"{times[key]:.0%}" for key in ("within_15", "within_30"))
    minutes = f"{times['median_miss']:.0f} min", f"{round(times['mean_later']):+d} min"
    return [str(times["cases"]), *minutes, *shares]


def _moves(advice: pl.DataFrame) -> Iterator[str]:
    moves = advice.filter(pl.col("change") == "move").drop_nulls("actual_room")
    for is_taken, words in ((True, "taken"), (False, "not taken")):
        rooms = moves.filter((pl.col("answer") == "taken") == is_taken).select(
            "room", "actual_room"
        )
        if count := len(rooms):
            done = sum(folded(advised) == folded(actual) for advised, actual in rooms.rows())
            yield f"Of {plural(count, 'move')} {words}, the export has {done} in the advised room."


def without_free_text(advice: pl.DataFrame) -> pl.DataFrame:
    """A reason that somebody typed may name a person."""
    reason = pl.col("reason")
    kept = pl.when(reason.is_in(["", *REASONS])).then(reason).otherwise(pl.lit("another reason"))
    return advice.with_columns(reason=kept)
