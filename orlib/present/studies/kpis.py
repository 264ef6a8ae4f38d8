"""The kpis study in words, tables and charts, for a theatre committee."""

from __future__ import annotations

from collections.abc import Iterator

import polars as pl

from orlib.errors import listed, plural
from orlib.present.blocks import Block, Folded, Heading, Items, Table, Text, Tile, Tiles
from orlib.present.plots import charts
from orlib.present.studies import lost_time
from orlib.scoring.figures import CALLED_OUT
from orlib.studies.control_charts import LEAST_WEEKS
from orlib.studies.kpis import ON_TIME
from orlib.studies.past_day import Row
from orlib.studies.result import StudyWords
from orlib.studies.tally import Frames

_CHARTED = {
    "utilisation": ("Staffed time in use", "%"),
    "first_on_time": ("First cases on time", "%"),
    "turnover": ("Mean turnover", "min"),
    "overtime": ("Overtime per list", "min"),
}
_PER_CENTS = ("first_on_time", "utilisation", "cancelled")
_DATA_NEEDED = {
    "first_on_time": "planned starts",
    "tardiness": "planned starts",
    "cancelled": "a column that says which cases were cancelled",
    "emergency_wait": "emergencies with an arrival",
    "recovery_peak": "each case's stay in recovery",
}
_METHOD = (
    "Everything here is counted from the list's times, and nothing is simulated. A list is a "
    "room's hours or sessions on a day when it had work, or when all its cases were cancelled.",
    *lost_time.METHOD,
    "Utilisation is the share of staffed minutes with a patient in the room. The NHS's capped "
    "utilisation counts touch time, so the two are not comparable.",
    f"A first case is on time if the first patient is in within {ON_TIME} minutes of the first "
    "planned start. Tardiness is how late an elective begins, and early counts as 0.",
    "The mean turnover is from one patient out to the next one in. It leaves out an overlap in the "
    "log, and a gap in which the room waited for its next case to be due.",
    "Overtime is how long work ran past closing. It leaves out work out of hours: emergencies on a "
    f"closed day, or in a room that had stood empty for over {CALLED_OUT} minutes while closed.",
    "The charts are XmR charts of whole weeks. A week is marked if it is outside the limits, in a "
    "run of seven that rises, falls or stays on one side, or one of two in three near a limit. "
    "That is only called a change if the weeks since then also differ clearly from the baseline.",
)


def words(
    frames: Frames,
    is_closing_known: bool,
    has_cancellation_times: bool,
    currency: str | None,
    max_forward: int | None,
) -> StudyWords:
    """Return the kpis study's first page, and then its charts and tables."""
    overall, time, control = frames["overall"].row(0, named=True), frames["time"], frames["control"]
    counts = Text(_counts(frames["counts"].row(0, named=True)), "quiet")
    weekly = {", ".join(_CHARTED[str(name)]): rows for (name,), rows in _by_figure(control)}
    plots = {
        "time": lost_time.chart(time),
        "rooms": lost_time.by_room(frames["time_by_room"]),
        "weeks": charts.control(weekly),
    }
    summary = ["The list has no finished case in staffed hours, so there is no time to split."]
    layout: list[Block] = [Items("", [*_in_short(overall, has_cancellation_times)]), counts]
    if len(time):
        summary = [
            lost_time.in_short(time),
            _what_changed(control),
            *lost_time.largest(frames["losses"], is_closing_known, currency, max_forward),
        ]
        layout = [Tiles([*_tiles(overall, control)]), plots["time"], *layout]
        layout += [Heading("Week by week", 3), plots["weeks"]] * (control["week"].n_unique() > 1)
        layout += lost_time.by_group(frames, is_closing_known)
    layout += [
        Folded(f"Key figures {name.replace('_', ' ')}", [_table(frame)])
        for name, frame in frames.items()
        if name.startswith("by_")
    ]
    return StudyWords(
        title="Where the theatre time went",
        summary=summary,
        charts=plots,
        method=_METHOD,
        _layout=layout,
    )


def _by_figure(control: pl.DataFrame) -> pl.dataframe.group_by.GroupBy:
    return control.group_by("figure", maintain_order=True)


def _what_changed(control: pl.DataFrame) -> str:
    """Return a sentence on the figures that have moved to another level."""
    if control["mean"].is_null().all():
        return f"It takes {LEAST_WEEKS + 1} whole weeks to tell whether anything has changed."
    changes = []
    for (name,), weeks in _by_figure(control.filter("changed")):
        label = _CHARTED[str(name)][0]
        was, now = (_amount(str(name), mean) for mean in weeks["mean", "value"].mean().row(0))
        changes.append(f"{label.lower()} from {was} to {now}, since {weeks['week'][0]}")
    before = control.filter("baseline")["week"]
    baseline = f"the {before.n_unique()} weeks from {before.min()!s}"
    text = f"Nothing has clearly changed, against {baseline}."
    if changes:
        text = f"Changed against {baseline}: {'; '.join(changes)}."
    is_recent = pl.col("week") >= pl.col("week").max() - pl.duration(weeks=2)
    unsure = control.filter("signal", is_recent, ~pl.col("changed").any().over("figure"))["figure"]
    watch = listed(_CHARTED[name][0].lower() for name in unsure.unique(maintain_order=True))
    return text + f" Watch {watch}: a recent week was unusual." * bool(watch)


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


def _in_short(overall: Row, has_cancellation_times: bool) -> Iterator[str]:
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


def _table(frame: pl.DataFrame) -> Table:
    """Return key figures as a table, with units and without its empty columns."""

    def header(name: str) -> str:
        is_a_count = name in (frame.columns[0], "cases", "days", "recovery_peak")
        return name if is_a_count else f"{name} ({'%' if name in _PER_CENTS else 'min'})"

    shown = frame.drop("tardiness", "emergency_wait")  # Their medians say more.
    return Table.of(shown.select(pl.lit(c).alias(header(c.name)) for c in shown if c.count()))
