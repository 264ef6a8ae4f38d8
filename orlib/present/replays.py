"""Replays of a day, side by side."""

from __future__ import annotations

from collections.abc import Mapping

from orlib.model.clock import duration
from orlib.present.blocks import Block, Heading, Items, Table, Text
from orlib.present.decision import decision_table
from orlib.results.replayed import Replay


def replay_blocks(replay: Replay) -> list[Block]:
    return [
        *side_by_side({replay.policy: replay}),
        Items("Broken rules", [clash.text for clash in replay.clashes], "warning"),
    ]


def side_by_side(replays: Mapping[str, Replay]) -> list[Block]:
    lines = [replay.to_dict() for replay in replays.values()]
    rows = [
        [label, *("" if line[key] is None else form.format(line[key]) for line in lines)]
        for label, key, form in (
            ("outcome (lower is better)", "outcome", "{:.2f}"),
            ("overtime", "overtime", "{} min"),
            ("an emergency's wait", "mean_emergency_wait", "{:.0f} min"),
            ("missed deadlines", "missed_deadlines", "{}"),
            ("patients held in rooms", "held", "{} min"),
            ("new times told", "new_times", "{}"),
            ("cancelled", "cancellations", "{}"),
        )
    ]
    first = next(iter(replays.values()))
    day, delays = first.day, first.day.hospital.delays
    how = (
        "Delays are drawn from [delays]."
        if delays.first_case or delays.turnover
        else f"It has no [delays], and a turnover of {duration(day.hospital.day.turnover)}."
    )
    real = f"As it really went, the total was {first.total_as_it_went:.2f}."
    return [
        Heading(f"{day.date or 'The day'} played again"),
        Table(["", *replays], rows),
        Text(f"This is a simulation. {how} {real}", "quiet"),
        decision_table(replays),
    ]
