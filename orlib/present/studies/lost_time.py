"""Where the staffed time was lost, and what could be recovered, in words, tables and charts."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl
import tomlkit

from orlib.errors import listed, plural
from orlib.model.clock import clock, to_minutes
from orlib.model.names import the_room
from orlib.present.blocks import Block, Chart, Folded, Heading, Table, Text
from orlib.present.plots import charts
from orlib.studies.kpis import NOT_GIVEN
from orlib.studies.losses import BY_THE_HOURS, LEAST_LISTS
from orlib.studies.past_day import Row
from orlib.studies.staffed_time import A_TURNOVER, CAUSES, MINUTES, PARTS
from orlib.studies.tally import Frames

METHOD = (
    f"The first {A_TURNOVER} minutes between two patients are a turnover, and the rest a long gap. "
    "For a specialty or a surgeon, a wait counts for the next case, and an early or late end for "
    "the last. Cases that were moved out count as running short, and those moved in as add-ons.",
    "A loss is recoverable as far as it exceeds what the best quarter of the rooms achieve, or in "
    f"a small unit of the rooms' weekdays. A group with fewer than {LEAST_LISTS} lists is left out "
    "of that and of the tables. Rooms do different work, so test a remedy before you count on it.",
)
_NAMES = {
    "late_start": "late starts",
    "late_first_case": "late first cases",
    "early_finish": "early finishes",
    "unused": "unused lists",
    "over_booked": "over-booking",
    "add_ons": "add-ons",
    "booked_to_start_late": "booked late",
}
_ASK = (
    "The closing time is a guess, so early finishes and overtime are not ranked or priced. Please "
    "confirm the hours: type them in the hospital file, with no GUESSED mark."
)
_OPPOSITES = {"early_finish": "overtime", "overtime": "early_finish"}
_ROWS_IN_VIEW = 8


def _name(part: str) -> str:
    return _NAMES.get(part, part.replace("_", " "))


def _hours(minutes: float) -> str:
    return f"{minutes / 60:,.{0 if minutes >= 600 or not minutes % 60 else 1}f}"


def in_short(time: pl.DataFrame) -> str:
    """Return two sentences that account for all the staffed hours, and for the overtime."""
    sums = time.select("staffed", *PARTS, "overtime").sum().row(0, named=True)
    lost = sorted((part for part in PARTS[1:] if sums[part]), key=lambda part: -sums[part])
    text = f"Of {_hours(sums['staffed'])} staffed hours, {_hours(sums['in_use'])} had a patient in"
    others = listed((f"{_hours(sums[part])} to {_name(part)}" for part in lost), len(lost))
    text += f" the room. Of the rest, {others.replace(' to ', ' went to ', 1)}." if lost else "."
    if len(late := time.filter(pl.col("overtime") > 0)):
        text += (
            f" {len(late):,} of {plural(len(time), 'list')} ran late, by a median of "
            f"{late.select(pl.median('overtime')).item():.0f} minutes and "
            f"{_hours(sums['overtime'])} hours in all."
        )
    return text


def largest(
    losses: pl.DataFrame, is_closing_known: bool, currency: str | None, max_forward: int | None
) -> Iterator[str]:
    """Yield the three largest losses that could be recovered: how large, where, and what to try."""
    recoverable = pl.col("recoverable_hours")
    if not is_closing_known:
        yield _ASK
    if losses.is_empty():
        yield "No loss stands out against the better lists, or there are too few lists to compare."
    for rank, rooms in enumerate(losses.partition_by("loss")[:3], 1):
        loss, times = rooms["loss"][0], rooms["times"].sum()
        hours, gain = (60 * float(rooms[name].sum()) for name in ("hours", "recoverable_hours"))
        worst = rooms.filter(recoverable > 0).head(3)
        where = listed(
            f"{the_room(room)} ({_hours(60 * its_hours)} h)"
            for room, its_hours in worst["room", "recoverable_hours"].rows()
        )
        money = float(f"{rooms['money'].sum():.2g}")
        worth = f", worth about {currency or ''} {money:,.0f}".replace("  ", " ") * bool(money)
        each = "Counted up to an hour, each takes" if loss == "turnovers" else "A list loses"
        # Other hours cannot help a room that ends both early and late.
        against = losses.filter(loss=_OPPOSITES.get(loss, "")).select("room", other=recoverable)
        tried = rooms.join(against, "room", "left").sort(
            pl.col("other").fill_null(0) - recoverable, "room"
        )
        remedy, line = _what_if(tried.row(0, named=True), gain / float(times), max_forward)
        yield (
            f"Loss {rank}, {_name(loss)}: {_hours(gain)} hours could be recovered in this "
            f"period{worth}. {each} {hours / float(times):.0f} minutes, and on the better lists "
            f"{rooms['better'][0]:.0f}. The most is in {where}. Test {remedy}, with the what-if "
            f"({line})."
        )


def _what_if(room: Row, saving: float, max_forward: int | None) -> tuple[str, str]:
    """Return a remedy for a room's loss in words, and as a line for a file of scenarios."""
    loss, minutes = room["loss"], max(round(saving), 1)
    name, key = the_room(room["room"]), tomlkit.key(["rooms", room["room"]]).as_string()
    if loss == "late_first_case":
        return "starting on time", "first_cases_on_time = true"
    if loss == "turnovers":
        return f"saving {plural(minutes, 'minute')} on each", f"turnover_change = -{minutes}"
    if loss == "long_gaps" and max_forward is not None:
        return "having patients ready an hour sooner", f"day.max_forward = {max_forward + 60}"
    if loss in ("long_gaps", "unused"):
        return f"giving the work of {name} to other rooms", f"{key}.closed = true"
    by = 15 * max(round(4 * room["recoverable_hours"] / room["times"]), 1)
    closes = clock(to_minutes(room["closes"]) + (by if loss == "overtime" else -by))
    return f"closing {name} at {closes}", f'{key}.close = "{closes}"'


def chart(time: pl.DataFrame) -> Chart:
    """Return a chart of the hours that were lost, each split by its causes."""
    sums, hours = time.select(MINUTES).sum().row(0, named=True), dict[str, float]()
    for part in sorted((*PARTS[1:], "overtime"), key=lambda part: -sums[part]):
        causes = {f"{_name(part)}: {_name(cause)}": sums[cause] for cause in CAUSES.get(part, ())}
        shown = causes if sum(causes.values()) == sums[part] else {_name(part): sums[part]}
        hours |= {label: minutes / 60 for label, minutes in shown.items() if minutes}
    title = "Hours with no patient, and overtime"
    return charts.bars(title, [*hours], {"hours": [*hours.values()]}, "hours")


def by_room(rooms: pl.DataFrame) -> Chart:
    """Return a chart of the share of each room's staffed time that had no patient."""
    shares = {"no patient": 100 - 100 * rooms["in_use"] / rooms["staffed"]}
    return charts.bars("By room", [*map(the_room, rooms["room"])], shares, "% of staffed time")


def by_group(frames: Frames, is_closing_known: bool) -> Iterator[Block]:
    """Yield a table of the lost time for each way of grouping, with the largest share first."""
    parts = [p for p in (*PARTS[1:], "overtime") if is_closing_known or p not in BY_THE_HOURS]
    parts = [part for part in parts if frames["time"][part].sum()]
    for name, frame in frames.items():
        label = name.removeprefix("time_by_")
        if label == name:
            continue
        groups = frame.filter(pl.col("lists") >= LEAST_LISTS, pl.col("staffed") > 0)
        if groups.filter(pl.col(label) != NOT_GIVEN).height < 2:
            continue
        groups = groups.sort("lost", descending=True, maintain_order=True)
        named = the_room if label == "room" else str.title if label == "weekday" else str
        rows = [
            [
                *(named(row[label]), f"{row['lists']:,}", _hours(row["staffed"])),
                _hours(row["lost"] * row["staffed"]),
                f"{row['lost']:.0%} ± {100 * row['margin']:.0f}",
                *(f"{row[part] / row['staffed']:.0%}" for part in parts),
            ]
            for row in groups.to_dicts()
        ]
        header = [label, "lists", "staffed hours", "lost hours", "lost share", *map(_name, parts)]
        lost = pl.col("lost")
        most, surest = (
            named(groups.sort(by)[label][-1])
            for by in (lost * pl.col("staffed"), lost - pl.col("margin"))
        )
        yield Heading(f"Lost time by {label}", 3)
        yield Text(f"The most hours: {most}. The largest share, allowing for chance: {surest}.")
        yield Table(header, rows[:_ROWS_IN_VIEW])
        if rest := rows[_ROWS_IN_VIEW:]:
            yield Folded(f"The other {len(rest)}", [Table(header, rest)])
