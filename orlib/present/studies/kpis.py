"""The kpis study in words, tables and charts, for a theatre committee."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl
import tomlkit

from orlib.errors import listed, plural
from orlib.model.clock import clock, to_minutes
from orlib.model.hospital import Hospital
from orlib.model.names import the_room
from orlib.present.blocks import Block, Chart, Folded, Heading, Items, Table, Text, Tile, Tiles
from orlib.present.plots import charts
from orlib.present.studies.tables import folded_after, tables
from orlib.scoring.figures import CALLED_OUT
from orlib.studies.control_charts import LEAST_WEEKS
from orlib.studies.kpis import NOT_GIVEN, ON_TIME
from orlib.studies.past_day import Row
from orlib.studies.result import Frames, StudyWords
from orlib.studies.staffed_time import A_TURNOVER, BY_THE_HOURS, CAUSES, LEAST_LISTS, MINUTES, PARTS

_CHARTED = {
    "utilisation": ("Staffed time in use", "%"),
    "first_on_time": ("First cases on time", "%"),
    "turnover": ("Mean turnover", "min"),
    "overtime": ("Overtime per list", "min"),
}
_UNITS = "First on time, utilisation and cancelled are per cents, and the times are minutes."
_DATA_NEEDED = {
    "first_on_time": "planned starts",
    "tardiness": "planned starts",
    "cancelled": "a column that says which cases were cancelled",
    "emergency_wait": "emergencies with an arrival",
    "recovery_peak": "each case's stay in recovery",
}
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
_METHOD = (
    "Everything here is counted from the list's times, and nothing is simulated. A list is a "
    "room's hours or sessions on a day when it had work, or when all its cases were cancelled.",
    f"The first {A_TURNOVER} minutes between two patients are a turnover, and the rest a long gap. "
    "For a specialty or a surgeon, a wait counts for the next case, and an early or late end for "
    "the last. Cases that were moved out count as running short, and those moved in as add-ons.",
    "A loss is recoverable as far as it exceeds what the best quarter of the rooms achieve, or in "
    f"a small unit of the rooms' weekdays. A group with fewer than {LEAST_LISTS} lists is left out "
    "of that and of the tables. Rooms do different work, so test a remedy before you count on it. "
    "Losses are ranked by money if [costs] has both rates, and otherwise by hours.",
    "Utilisation is the share of staffed minutes with a patient in the room. The NHS's capped "
    "utilisation counts touch time, so the two are not comparable.",
    f"A first case is on time if the first patient is in within {ON_TIME} minutes of the first "
    "planned start. Tardiness is how late an elective begins, and early counts as 0.",
    "The mean turnover is from one patient out to the next one in. It leaves out an overlap in the "
    "log, and a gap in which the room waited for its next case to be due.",
    "Overtime is how long work ran past closing. It leaves out work out of hours: emergencies on a "
    f"closed day, or in a room that had stood empty for over {CALLED_OUT} minutes while closed. "
    "A group's overtime is the mean over the lists that ended with one of its cases.",
    "The charts are XmR charts of whole weeks. A week is marked if it is outside the limits, in a "
    "run of seven that rises, falls or stays on one side, or one of two in three near a limit. "
    "That is only called a change if the weeks since then also differ clearly from the baseline.",
)


def words(
    frames: Frames, hospital: Hospital, is_closing_known: bool, has_cancellation_times: bool
) -> StudyWords:
    """Return the kpis study's first page, and then its charts and tables."""
    overall, time, control = frames["overall"].row(0, named=True), frames["time"], frames["control"]
    counts = Text(_counts(frames["counts"].row(0, named=True)), "quiet")
    figures = control.group_by("figure", maintain_order=True)
    weekly = {", ".join(_CHARTED[name]): weeks for (name,), weeks in figures}
    rooms = frames["time_by_room"]
    empty = {"no patient": 100 - 100 * rooms["in_use"] / rooms["staffed"]}
    by_room = charts.bars("By room", [*map(the_room, rooms["room"])], empty, "% of staffed time")
    plots = {"time": _by_cause(time), "rooms": by_room, "weeks": charts.control(weekly)}
    summary = ["The list has no finished case in staffed hours, so there is no time to split."]
    layout: list[Block] = [Items("", [*_other_figures(overall, has_cancellation_times)]), counts]
    if len(time):
        summary = [_accounted_for(time), _what_changed(control)]
        summary += _largest(frames["losses"], is_closing_known, hospital)
        layout = [Tiles([*_tiles(overall, control)]), plots["time"], *layout]
        if control["week"].n_unique() > 1:
            layout += Heading("Week by week", 3), plots["weeks"]
        layout += _by_group(frames, is_closing_known)
    by_group: list[Block] = []
    for name in (name for name in frames if name.startswith("by_")):
        groups = tables(frames[name].drop("tardiness", "emergency_wait"))  # Their medians say more.
        by_group += Heading(f"Key figures {_name(name)}", 3), *groups
    if by_group:
        layout.append(Folded("The key figures of each group", [*by_group, Text(_UNITS, "quiet")]))
    return StudyWords("Where the theatre time went", summary, plots, _METHOD, layout)


def _what_changed(control: pl.DataFrame) -> str:
    """Return a sentence on the figures that have moved to another level."""
    if control["mean"].is_null().all():
        return f"It takes {LEAST_WEEKS + 1} whole weeks to tell whether anything has changed."
    changes = []
    for (name,), weeks in control.filter("changed").group_by("figure", maintain_order=True):
        was, now = (_amount(name, mean) for mean in weeks["mean", "value"].mean().row(0))
        changes.append(f"{_CHARTED[name][0].lower()} from {was} to {now}, since {weeks['week'][0]}")
    before = control.filter("baseline")["week"]
    baseline = f"the {before.n_unique()} weeks from {before.min()!s}"
    text = f"Nothing has clearly changed, against {baseline}."
    if changes:
        text = f"Changed against {baseline}: {'; '.join(changes)}."
    is_recent = pl.col("week") >= pl.col("week").max() - pl.duration(weeks=2)
    unsure = control.filter("signal", is_recent, ~pl.col("changed").any().over("figure"))["figure"]
    watch = listed(_CHARTED[name][0].lower() for name in unsure.unique(maintain_order=True))
    return f"{text} Watch {watch}: a recent week was unusual." if watch else text


def _tiles(overall: Row, control: pl.DataFrame) -> Iterator[Tile]:
    """Yield each charted figure for the period, with what its chart says."""
    for name, (label, _) in _CHARTED.items():
        weeks, remark = control.filter(figure=name).drop_nulls("mean"), Text("")
        if len(weeks):
            usual = _amount(name, weeks["mean"][0])
            remark = Text(f"usually {usual}", "quiet")
            if weeks["changed"].any():
                remark = Text(f"changed from {usual}", "strong")
        yield Tile(label, _amount(name, overall[name]), remark)


def _amount(name: str, value: float | None) -> str:
    return "not known" if value is None else f"{value:.0f} {_CHARTED[name][1]}".replace(" %", "%")


def _other_figures(overall: Row, has_cancellation_times: bool) -> Iterator[str]:
    """Yield the figures that have no chart, and which of them the list has no data for."""
    for name, text in (
        ("tardiness", "Half of the electives begin within {:.0f} minutes of their planned start"),
        ("emergency_wait", "Half of the emergencies wait no more than {:.0f} minutes"),
    ):
        if overall[name] is not None:
            yield f"{text.format(overall[f'median_{name}'])}. The mean is {overall[name]:.0f}."
    if overall["cancelled"] == 0:
        yield "The list has no elective that was cancelled on these days."
    elif overall["cancelled"]:
        when = " on the day" if has_cancellation_times else ", at a time that the list may not give"
        yield f"Of the electives, {overall['cancelled']:.1f}% are cancelled{when}."
    if overall["out_of_hours"]:
        yield f"Emergencies out of hours took {overall['out_of_hours'] / 60:,.1f} hours in all."
    if missing := [name for name in _DATA_NEEDED if overall[name] is None]:
        needs = (f"{name.replace('_', ' ')} needs {_DATA_NEEDED[name]}" for name in missing)
        yield f"Not measured: {'; '.join(needs)}."


def _counts(counts: Row) -> str:
    """Return a sentence in which the cases that were read add up."""
    parts = (f"{counts[k]:,} {k.replace('_', ' ')}" for k in ("done", "cancelled", "not_finished"))
    text = f"These days have {plural(counts['read'], 'case')}: {listed(parts)}."
    if counts["skipped"]:
        text += f" In the whole list, {plural(counts['skipped'], 'row')} had to be skipped."
    return text


def _name(part: str) -> str:
    return _NAMES.get(part, part.replace("_", " "))


def _hours(minutes: float) -> str:
    return f"{minutes / 60:,.{0 if minutes >= 600 or not minutes % 60 else 1}f}"


def _accounted_for(time: pl.DataFrame) -> str:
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


def _largest(losses: pl.DataFrame, is_closing_known: bool, hospital: Hospital) -> Iterator[str]:
    """Yield the three largest losses that could be recovered: how large, where, and what to try."""
    recoverable, currency = pl.col("recoverable_hours"), hospital.costs.currency
    if not is_closing_known:
        yield _ASK
    if losses.is_empty():
        yield "No loss stands out against the better lists, or there are too few lists to compare."
    for rank, rooms in enumerate(losses.partition_by("loss")[:3], 1):
        loss, times = rooms["loss"][0], rooms["times"].sum()
        hours, gain = (60 * float(rooms[name].sum()) for name in ("hours", "recoverable_hours"))
        worst = rooms.filter(recoverable > 0).head(3)["room", "recoverable_hours"].rows()
        where = listed(f"{the_room(room)} ({_hours(60 * its)} h)" for room, its in worst)
        money = float(f"{rooms['money'].sum():.2g}")
        worth = ", worth about " + f"{currency or ''} {money:,.0f}".lstrip() if money else ""
        each = "Counted up to an hour, each takes" if loss == "turnovers" else "A list loses"
        # Other hours cannot help a room that ends both early and late.
        against = losses.filter(loss=_OPPOSITES.get(loss, "")).select("room", other=recoverable)
        by_net_gain = pl.col("other").fill_null(0) - recoverable
        tried = rooms.join(against, "room", "left").sort(by_net_gain, "room").row(0, named=True)
        remedy, line = _what_if(tried, gain / float(times), hospital)
        yield (
            f"Loss {rank}, {_name(loss)}: {_hours(gain)} hours could be recovered in this "
            f"period{worth}. {each} {hours / float(times):.0f} minutes, and on the better lists "
            f"{rooms['better'][0]:.0f}. The most is in {where}. Test {remedy}, with the what-if "
            f"({line})."
        )


def _what_if(room: Row, saving: float, hospital: Hospital) -> tuple[str, str]:
    """Return a remedy for a room's loss in words, and as a line for a file of scenarios."""
    loss, minutes, max_forward = room["loss"], max(round(saving), 1), hospital.day.max_forward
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


def _by_cause(time: pl.DataFrame) -> Chart:
    """Return a chart of the hours that were lost, each split by its causes."""
    sums, hours = time.select(MINUTES).sum().row(0, named=True), dict[str, float]()
    for part in sorted((*PARTS[1:], "overtime"), key=lambda part: -sums[part]):
        causes = {f"{_name(part)}: {_name(cause)}": sums[cause] for cause in CAUSES.get(part, ())}
        shown = causes if sum(causes.values()) == sums[part] else {_name(part): sums[part]}
        hours |= {label: minutes / 60 for label, minutes in shown.items() if minutes}
    title = "Hours with no patient, and overtime"
    return charts.bars(title, [*hours], {"hours": [*hours.values()]}, "hours")


def _by_group(frames: Frames, is_closing_known: bool) -> Iterator[Block]:
    """Yield a table of the lost time for each way of grouping, with the largest share first."""
    parts = [p for p in (*PARTS[1:], "overtime") if is_closing_known or p not in BY_THE_HOURS]
    parts = [part for part in parts if frames["time"][part].sum()]
    for frame in (frames[name] for name in frames if name.startswith("time_by_")):
        label = frame.columns[0]
        groups = frame.filter(pl.col("lists") >= LEAST_LISTS, pl.col("staffed") > 0)
        if groups.filter(pl.col(label) != NOT_GIVEN).height < 2:
            continue
        groups = groups.sort("lost", descending=True, maintain_order=True)
        named = the_room if label == "room" else str.title if label == "weekday" else str
        rows = []
        for row in groups.to_dicts():
            staffed, lost = row["staffed"], row["lost"]
            sizes = f"{row['lists']:,}", _hours(staffed), _hours(lost * staffed)
            shares = (f"{row[part] / staffed:.0%}" for part in parts)
            lost_share = f"{lost:.0%} ± {100 * row['margin']:.0f}"
            rows.append([named(row[label]), *sizes, lost_share, *shares])
        header = [label, "lists", "staffed hours", "lost hours", "lost share", *map(_name, parts)]
        most = named(groups.sort(pl.col("lost") * pl.col("staffed"))[label][-1])
        surest = named(groups.sort(pl.col("lost") - pl.col("margin"))[label][-1])
        yield Heading(f"Lost time by {label}", 3)
        yield Text(f"The most hours: {most}. The largest share, allowing for chance: {surest}.")
        yield from folded_after(Table(header, rows), _ROWS_IN_VIEW)
