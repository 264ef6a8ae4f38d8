"""The layout of a pilot's results. Every figure in it was observed, and none is simulated."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from orlib.errors import plural
from orlib.model.names import folded
from orlib.present.blocks import Block, Folded, Heading, Items, Table, Text, Tile, Tiles
from orlib.workspace.pilot import ANSWERS, Pilot

_NO_GAIN = (
    "This report claims no gain. Nobody saw how the same days would have gone without the advice, "
    "so the record cannot show whether they went better."
)
_CHANGE_LABELS = {
    "move": "give a case another room",
    "sooner": "start sooner",
    "later": "start later",
    "cancel": "cancel",
}
_TIME_LABELS = {
    "taken": "promised, where advice was taken",
    "not_taken": "expected, where advice was not taken",
    "calls": "given to electives in calls",
    "planned": "first planned for those same electives",
}


def pilot_lead(pilot: Pilot) -> Iterator[Block]:
    """Yield a pilot's opening sentences: how much advice was taken, and whether times held."""
    figures = pilot.to_dict()
    taken, refused, unanswered = figures["answers"].values()
    count = figures["advised"]
    yield Text(
        f"On {plural(figures['days'], 'day')} orlib advised {plural(count, 'change')}: "
        f"{taken} taken, {refused} refused and {unanswered} not answered.",
        "strong",
    )
    if (times := figures["times"]["taken"])["cases"]:
        yield Text(
            f"Of {plural(times['cases'], 'start')} that the advice promised, "
            f"{times['within_30']:.0%} came true to within 30 minutes."
        )
    yield Text(_NO_GAIN)


def pilot_body(pilot: Pilot) -> Iterator[Block]:
    """Yield a pilot's tables: the answers to advice, reasons for refusal, and errors in times."""
    figures, advice = pilot.to_dict(), pilot._shown
    yield Heading("What became of the advice")
    answers = figures["answers"]
    shares = {name: Text(f"{n / max(len(advice), 1):.0%} of all") for name, n in answers.items()}
    yield Tiles([Tile(name.capitalize(), str(answers[name]), shares[name]) for name in ANSWERS])
    counts = Counter(advice.select("change", "answer").rows())
    kinds = [(kind, label) for kind, label in _CHANGE_LABELS.items() if kind in advice["change"]]
    rows = [[label, *(str(counts[kind, name]) for name in ANSWERS)] for kind, label in kinds]
    yield Table(["the advice was to", *ANSWERS], rows)
    yield Items("", list(_move_sentences(advice)))
    yield Text("A change that was shown again with other times counts once.", "quiet")
    yield Heading("Why changes were refused")
    reasons = [[reason or "no reason given", str(n)] for reason, n in figures["reasons"].items()]
    yield Table(["reason", "changes"], reasons) if reasons else Text("No change was refused.")
    if "another reason" in figures["reasons"]:
        yield Text("Typed reasons may name people, so they are shown only with --names.", "quiet")
    yield Heading("Whether the times came true")
    header = ["start times", "count", "typical miss", "later on average", "within 15", "within 30"]
    rows = [[label, *_accuracy_cells(figures["times"][key])] for key, label in _TIME_LABELS.items()]
    yield Table(header, rows)
    yield Text(
        "Misses are in minutes, and the typical one is the median. They include the effect of "
        "whatever happened after the time was given, such as a new emergency.",
        "quiet",
    )
    yield Items("", pilot.notes, "warning")
    yield Folded("Every advised change", [Table.of(advice.drop("cancelled"))])


def _accuracy_cells(times: Mapping[str, Any]) -> list[str]:
    """Return the cells that say how close one kind of start time came to the real starts."""
    if not times["cases"]:
        return ["0", "", "", "", ""]
    shares = (f"{times[key]:.0%}" for key in ("within_15", "within_30"))
    minutes = f"{times['median_miss']:.0f} min", f"{round(times['mean_later']):+d} min"
    return [str(times["cases"]), *minutes, *shares]


def _move_sentences(advice: pl.DataFrame) -> Iterator[str]:
    """Yield how often a case really ran in the advised room, for moves taken and not taken."""
    moves = advice.filter(pl.col("change") == "move").drop_nulls("actual_room")
    for is_taken, words in ((True, "taken"), (False, "not taken")):
        rooms = moves.filter((pl.col("answer") == "taken") == is_taken)["room", "actual_room"]
        if count := len(rooms):
            done = sum(folded(advised) == folded(actual) for advised, actual in rooms.rows())
            yield f"Of {plural(count, 'move')} {words}, the export has {done} in the advised room."
