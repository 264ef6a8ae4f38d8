"""The layout of replays: how each policy did on one day, or on average over many."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import Any

from orlib.errors import plural
from orlib.model.clock import duration
from orlib.present.blocks import Block, Heading, Table, Text
from orlib.present.decision import decision_table
from orlib.present.schedules import schedule_facts
from orlib.studies.replays.replay import Replay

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
"""For each row's label: the figure's key in `Replay.to_dict`, and its number of decimals."""


def replay_blocks(replay: Replay) -> list[Block]:
    """Return the layout of one replay: its figures, its costs and the rules that it broke."""
    return [*side_by_side({replay.policy: replay}), *schedule_facts(replay)]


def side_by_side(replays: Mapping[str, Replay]) -> list[Block]:
    """Return the figures and costs of several replays of one day, with a column per policy."""
    first = next(iter(replays.values()))
    day, delays = first.day, first.day.hospital.delays
    about_delays = (
        "Delays are drawn from [delays]."
        if delays.first_case or delays.turnover
        else f"It has no [delays], and a turnover of {duration(day.hospital.day.turnover)}."
    )
    real_total = f"As it really went, the total was {first.total_as_it_went:.2f}."
    return [
        Heading(f"{day.date or 'The day'} played again"),
        _figures([replay.to_dict() for replay in replays.values()]),
        Text(f"This is a simulation. {about_delays} {real_total}", "quiet"),
        decision_table(replays),
    ]


def many_days(replays: Sequence[Mapping[str, Any]], keep_cancellations: bool) -> list[Block]:
    """Return each policy's mean figures over many replayed days.

    `replays` has one `Replay.to_dict` for each day and policy. `keep_cancellations` says whether
    the list's cancellations were replayed too, in which case a warning may be added.
    """
    days = plural(len({line["date"] for line in replays}), "day")
    about = "Means a day, and simulated. orlib study policies gives intervals."
    warnings = map(Text, uneven_cancellations(replays) if keep_cancellations else ())
    return [Heading(f"{days} played again"), _figures(replays), *warnings, Text(about, "quiet")]


def uneven_cancellations(replays: Iterable[Mapping[str, Any]]) -> list[str]:
    """Return a warning if the policies cancel different numbers of cases on some day.

    No policy can foresee a cancellation in the list, and a case escapes it only by starting first.
    So such a difference is largely chance. `replays` has a row for each day and policy.
    """
    distinct = {(row["date"], row["cancellations"]) for row in replays}
    counts = Counter(date for date, _ in distinct)
    if not (days := sum(count > 1 for count in counts.values())):
        return []
    return [
        f"On {plural(days, 'day')} the policies differ in cancellations, and one of those can "
        "outweigh a week's other costs. A case that the list cancels goes ahead only if it happens "
        "to have begun by then: --leave-cancelling compares without that."
    ]


def _figures(replays: Sequence[Mapping[str, Any]]) -> Table:
    """Return a table of each figure's mean over the replays, with a column per policy."""
    policies = list(dict.fromkeys(row["policy"] for row in replays))

    def mean(policy: str, key: str, digits: int) -> str:
        values = [row[key] for row in replays if row["policy"] == policy and row[key] is not None]
        return f"{round(fmean(values), digits):g}" if values else ""

    rows = [
        [label, *(mean(policy, *figure) for policy in policies)]
        for label, figure in _FIGURES.items()
    ]
    return Table(["", *policies], rows)
