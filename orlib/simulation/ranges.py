"""The 80% ranges of a forecast, and the margins that make them hold on real days.

Real days do what the rules of play do not: patients go in early, and emergencies arrive. So `init`
measures how far past days fell outside the ranges, and each side is widened by that.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from orlib.arrays import Ints
from orlib.model.clock import DAY
from orlib.model.day import Day
from orlib.simulation.fitting import LEAST_CASES
from orlib.simulation.played import Played
from orlib.simulation.rollouts import Rollouts

_RUNS = 256
_TAIL = 0.1


class Range(NamedTuple):
    likely: int
    early: int
    late: int


def start_ranges(played: Played) -> dict[str, Range]:
    """By waiting case, over the runs in which it goes ahead."""
    delays, ranges = played.day.hospital.delays, {}
    for column, op in enumerate(played.operations):
        starts = played.starts[played.goes_ahead[:, column], column]
        if op.state == "waiting" and len(starts):
            ranges[op.id] = _range(played.day, starts, delays.starts_earlier, delays.starts_later)
    return ranges


def end_ranges(played: Played) -> dict[str, Range]:
    """By room that is still at work: when the last of the patients now in view leaves it."""
    delays, ranges = played.day.hospital.delays, {}
    at_work = {op.room for op in played.operations if op.state in ("running", "waiting")}
    for room, ends in zip(played.day.rooms, played.room_ends.T, strict=True):
        if room in at_work and ends.any():
            ranges[room] = _range(
                played.day, ends[ends > 0], delays.ends_earlier, delays.ends_later
            )
    return ranges


def _range(day: Day, times: Ints, earlier: int | None, later: int | None) -> Range:
    ordered = np.sort(times)
    likely, early, late = (
        ordered.item(round(share * (len(times) - 1))) for share in (0.5, _TAIL, 1 - _TAIL)
    )
    return Range(likely, max(early - (earlier or 0), day.now or 0), late + (later or 0))


def misses(views: Iterable[Day]) -> dict[str, Ints]:
    """For `starts` and `ends`, a row for each range: by how much the truth was before it, and
    after.

    A case that never took place is left out, and so is the end of its room.
    """
    found: dict[str, list[tuple[int, int]]] = {"starts": [], "ends": []}
    for day in (day for day in views if day.operations):
        played = Rollouts(day, _RUNS, seed=0).played()
        for case, own in start_ranges(played).items():
            if (start := day.by_id[case].case.actual_start) is not None:
                found["starts"].append((own.early - start, start - own.late))
        for room, own in end_ranges(played).items():
            ends = [op.case.actual_end for op in day.by_room[room] if op.state != "cancelled"]
            if None not in ends:
                end = max(end or 0 for end in ends)
                found["ends"].append((own.early - end, end - own.late))
    return {kind: np.array(rows, np.int64).reshape(-1, 2) for kind, rows in found.items()}


def shares_held(views: Iterable[Day]) -> dict[str, float]:
    """Of the ranges for `starts` and for `ends`, where there are any."""
    return {
        kind: float((by <= 0).all(axis=1).mean()) for kind, by in misses(views).items() if len(by)
    }


def fit_margins(views: Iterable[Day]) -> dict[str, int]:
    """Settings for `[delays]`, from views that have no margins yet."""
    margins = {}
    for kind, by in misses(views).items():
        if len(by) >= LEAST_CASES:
            # What one side does not miss of its share, the other may.
            shares = (by > 0).mean(axis=0)
            for side, name in enumerate(("earlier", "later")):
                tail = 2 * _TAIL - min(shares[1 - side], _TAIL)
                margin = math.ceil(np.quantile(by[:, side], 1 - tail))
                margins[f"{kind}_{name}"] = min(max(margin, 0), DAY)
    return margins
