"""Where the staffed minutes went, and how many of those that were lost could be recovered.

Each minute is counted once, and for one case.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
import polars as pl

from orlib.model.case import Case
from orlib.model.day import Day, Operation
from orlib.model.frames import as_times
from orlib.model.hospital import Costs
from orlib.model.rooms import Room
from orlib.scoring.figures import RunTable

PARTS = ("in_use", "late_start", "turnovers", "long_gaps", "early_finish", "unused")
"""The parts that add up to the staffed minutes."""
CAUSES = {
    "late_start": ("late_first_case", "booked_to_start_late"),
    "early_finish": ("never_booked", "cancellations", "ran_short"),
    "overtime": ("over_booked", "add_ons", "overruns"),
}
"""The causes that add up to each of these, where the list has bookings."""
MINUTES = ("staffed", *PARTS, "overtime", *chain(*CAUSES.values()))
SUMS = [pl.when(pl.col(name).count() > 0).then(pl.col(name).sum()) for name in MINUTES]
"""The sum of each kind of minutes, which stays null if they are not known."""
BY_THE_HOURS = ("early_finish", "unused", "overtime")
"""The losses whose size is set by the closing time."""
_LOSSES = ("late_first_case", "turnovers", "long_gaps", *BY_THE_HOURS)
LEAST_LISTS = 4
"""A group is only compared with others if it has this many lists, and there are this many."""
_BETTER = 0.25
_LEAST_MINUTES = 3
"""A loss is not worth naming if fewer minutes than this can be recovered on an average list."""
A_TURNOVER = 60
"""The first minutes of a gap between two patients count as its turnover."""


class Stay(NamedTuple):
    """One patient's real time in a room."""

    start: int
    end: int
    op: Operation
    is_work: bool
    """Whether it is part of the day's work, and not out of hours or left from the day before."""
    closes: int
    """The time from which it is overtime."""


Minutes = dict[str, Counter[str]]
"""By case, the minutes of each part and cause that count for it."""


def _sessions(room: Room, cases: Sequence[Case]) -> Iterator[range]:
    """Yield the minutes of each session, without overlaps, or else those of the room's hours."""
    times = {(c.session_start, c.session_end) for c in cases if c.session_end is not None}
    given = {(room.open if begins is None else begins, ends) for begins, ends in times}
    taken = None
    for begins, ends in sorted(given or {(room.open, room.close)}):
        if taken is None or ends > taken:
            yield range(begins if taken is None else max(begins, taken), ends)
            taken = ends


def split(
    day: Day, room: Room, stays: Sequence[Stay], listed: Sequence[Case], overtime: int
) -> Iterator[tuple[range, Minutes]]:
    """Yield each of a room's sessions, with where its minutes went.

    `stays` are in order, and `listed` has the electives that were planned in the room. The
    room's `overtime` is shared among the sessions, and counts for the case that ends each.
    """
    work = [stay for stay in stays if stay.is_work]
    spans = list(_sessions(room, [*listed, *(stay.op.case for stay in work)]))

    def ending(minute: int) -> range:
        return next((span for span in spans if minute <= span.stop), spans[-1])

    def session(case: Case, start: int | None) -> range:
        return ending(case.session_end or (start or 0) + 1)

    for span in spans:
        own = [stay for stay in work if session(stay.op.case, stay.start) is span]
        booked = [case for case in listed if session(case, case.planned) is span]
        here = [s for s in stays if s.start < span.stop and s.end > span.start]
        minutes: Minutes = defaultdict(Counter)
        _count_parts(span, here, minutes)
        if not any(parts["in_use"] for parts in minutes.values()):
            first = [*(stay.op.case for stay in own), *booked, *listed, *(s.op.case for s in work)]
            minutes = defaultdict(Counter, {first[0].id: Counter(unused=len(span))})
        due = [stay for stay in work if ending(stay.closes) is span]
        last = max(reversed(due), key=lambda stay: stay.end).op.id if due else [*minutes][-1]
        over = overtime if span is spans[-1] else _overtime(day, due)
        minutes[last].update(ends_a_list=1, overtime=over)
        overtime -= over
        if any(case.planned is not None for case in day.cases):
            for parts in minutes.values():
                parts.update(_causes(parts, span, own, booked))
        yield span, minutes


def _overtime(day: Day, work: Sequence[Stay]) -> int:
    """Return the overtime of part of a room's work."""
    if all(stay.end <= stay.closes for stay in work):  # This saves making most of the tables.
        return 0
    table = RunTable.of_one_run(day, [(stay.op, stay.start) for stay in work])
    # Without the rest of the room's work, an emergency might seem to be out of hours.
    return int(replace(table, is_emergency=np.zeros_like(table.is_done)).overtime.sum())


def _count_parts(span: range, stays: Sequence[Stay], minutes: Minutes) -> None:
    """Count a wait for the case that follows it, and an early finish for the last case."""

    def count(stay: Stay, part: str, begins: int, ends: int) -> None:
        minutes[stay.op.id][part] += len(range(max(begins, span.start), min(ends, span.stop)))

    last = None
    for stay in stays:
        if last is None:
            count(stay, "late_start", span.start, stay.start)
        else:
            count(stay, "turnovers", last.end, min(stay.start, last.end + A_TURNOVER))
            count(stay, "long_gaps", last.end + A_TURNOVER, stay.start)
            minutes[stay.op.id]["gaps"] += minutes[stay.op.id]["turnovers"] > 0
        count(stay, "in_use", max(stay.start, last.end) if last else stay.start, stay.end)
        last = stay if last is None or stay.end > last.end else last
    if last is not None:
        count(last, "early_finish", last.end, span.stop)


def _causes(
    parts: Counter[str], span: range, own: Sequence[Stay], booked: Sequence[Case]
) -> dict[str, int]:
    """Share some minutes among their `CAUSES`. Each takes what it can explain, in that order."""
    planned = {c: c.planned for c in booked if c.planned is not None and not c.add_on}
    ends = {case: start + case.expected_duration for case, start in planned.items()}
    ids = {case.id for case in planned}
    first = min(planned.values(), default=span.stop)
    most = {
        "late_first_case": span.start + parts["late_start"] - first,
        "never_booked": span.stop - max(ends.values(), default=span.start),
        "cancellations": sum(case.expected_duration for case in planned if case.was_called_off),
        "over_booked": max((e - span.stop for c, e in ends.items() if not c.cancelled), default=0),
        "add_ons": sum(stay.end - stay.start for stay in own if stay.op.id not in ids),
    }
    found = {}
    for part, causes in CAUSES.items():
        left = parts[part]
        for cause in causes:
            found[cause] = min(left, max(most.get(cause, left), 0))
            left -= found[cause]
    return found


def by_group(rows: pl.DataFrame, label: str, is_closing_known: bool) -> pl.DataFrame:
    """Return the minutes of each value of a column, with the share of its time that was `lost`.

    `margin` is half of that share's 95% interval, which is wide for a group with few lists.
    """
    lost = pl.sum_horizontal(p for p in PARTS[1:] if is_closing_known or p not in BY_THE_HOURS)
    staffed, count = pl.col("staffed"), pl.len()
    share = lost.sum() / staffed.sum()
    error = (lost - share * staffed).std() / staffed.mean() / count.sqrt()
    # The factor is close to Student's t.
    margin = (1.96 + 3.5 / (count - 1).clip(1)) * error
    keys = dict.fromkeys((label, "date", "room"))
    lists = rows.drop_nulls(label).group_by(*keys, maintain_order=True).agg(SUMS)
    shares = {"lost": share.fill_nan(None), "margin": margin.fill_nan(None)}
    return lists.group_by(label).agg(count.alias("lists"), *SUMS, **shares)


def recoverable(time: pl.DataFrame, is_closing_known: bool, costs: Costs) -> pl.DataFrame:
    """Return each loss in each room, with the hours by which it exceeds the better lists' rate.

    `time` has a row for each list. The better lists are the best quarter of the rooms, or in a
    small unit of the rooms' weekdays. The largest loss comes first, in money if both rates are
    known, and within it the largest room.
    """
    keys = ["room"]
    if _regular(time, keys)["room"].n_unique() < LEAST_LISTS:
        keys.append("weekday")
    lists = _regular(time.with_columns(weekday=pl.col("date").dt.weekday()), keys)
    losses = [loss for loss in _LOSSES if is_closing_known or loss not in BY_THE_HOURS]
    loss, times, minutes, hours = map(pl.col, ("loss", "times", "minutes", "recoverable_hours"))
    better, closes = pl.col("better"), pl.median("closes")
    rate = pl.when(loss == "overtime").then(costs.overtime_hour).otherwise(costs.staffed_hour)
    size = pl.col("money") if costs.overtime_hour and costs.staffed_hour else hours
    by_loss = lists.filter(lists.n_unique(keys) >= LEAST_LISTS).unpivot(
        losses, index=[*keys, "gaps", "closes"], variable_name="loss", value_name="minutes"
    )
    recovered = (minutes - better * times).clip(0).sum() / 60
    in_hours = {"hours": minutes.sum() / 60, "recoverable_hours": recovered}
    return (
        by_loss.drop_nulls("minutes")
        # A list of short cases is not blamed for having many turnovers.
        .with_columns(times=pl.when(loss == "turnovers").then("gaps").otherwise(1))
        .group_by("loss", *keys, maintain_order=True)
        .agg(minutes.sum(), times.sum(), closes)
        .filter(times > 0)
        .with_columns(better=(minutes / times).quantile(_BETTER, "linear").over("loss"))
        .group_by("loss", "room", maintain_order=True)
        .agg(times.sum(), better.first(), closes, **in_hours)
        .filter(60 * hours.sum().over("loss") >= _LEAST_MINUTES * len(lists))
        .with_columns(as_times("closes"), money=hours * rate)
        .sort(-size.sum().over("loss").round(6), "loss", -hours, "room")
    )


def _regular(time: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    return time.filter(pl.col("date").n_unique().over(keys) >= LEAST_LISTS)
