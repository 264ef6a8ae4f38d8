"""Replays of a day, side by side."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any

from orlib.errors import plural
from orlib.model.clock import duration
from orlib.present.blocks import Block, Heading, Items, Table, Text
from orlib.present.decision import decision_table
from orlib.results.replay import Replay

_FIGURES = {
    "outcome (lower is better)": ("outcome", 2),
    "overtime (min)": ("overtime", 0),
    "an emergency's wait (min)": ("mean_emergency_wait", 0),
    "missed deadlines": ("missed_deadlines", 2),
    "patients held in rooms (min)": ("held", 0),
    "changes of every kind": ("changes", 1),
    "moves to another room": ("moves", 1),
    "new times told": ("new_times", 1),
    "cancelled": ("cancellations", 2),
}


def replay_blocks(replay: Replay) -> list[Block]:
    return [
        *side_by_side({replay.policy: replay}),
        Items("Broken rules", [clash.text for clash in replay.clashes], "warning"),
    ]


def side_by_side(replays: Mapping[str, Replay]) -> list[Block]:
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
        _figures([replay.to_dict() for replay in replays.values()]),
        Text(f"This is a simulation. {how} {real}", "quiet"),
        decision_table(replays),
    ]


def many_days(lines: Sequence[Mapping[str, Any]], keep_cancellations: bool) -> list[Block]:
    """From each day's line under each policy."""
    days = plural(len({line["date"] for line in lines}), "day")
    about = "Means a day, and simulated. orlib study policies gives intervals."
    warnings = map(Text, uneven_cancellations(lines) if keep_cancellations else ())
    return [Heading(f"{days} played again"), _figures(lines), *warnings, Text(about, "quiet")]


def uneven_cancellations(played: Iterable[Mapping[str, Any]]) -> list[str]:
    """No policy foresees a cancellation in the list, so which one it strikes is largely chance."""
    counts = Counter(date for date, _ in {(row["date"], row["cancellations"]) for row in played})
    if not (days := sum(count > 1 for count in counts.values())):
        return []
    return [
        f"On {plural(days, 'day')} the policies differ in cancellations, and one of those can "
        "outweigh a week's other costs. A case that the list cancels goes ahead only if it happens "
        "to have begun by then: --leave-cancelling compares without that."
    ]


def _figures(lines: Sequence[Mapping[str, Any]]) -> Table:
    policies = list(dict.fromkeys(line["policy"] for line in lines))

    def mean(policy: str, key: str, digits: int) -> str:
        values = [line[key] for line in lines if line["policy"] == policy and line[key] is not None]
        return f"{round(fmean(values), digits):g}" if values else ""

    rows = [
        [label, *(mean(policy, *figure) for policy in policies)]
        for label, figure in _FIGURES.items()
    ]
    return Table(["", *policies], rows)
