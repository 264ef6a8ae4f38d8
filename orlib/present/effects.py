"""Sentences on what changes do to people."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from orlib.model.day import Day
from orlib.model.schedule import Schedule
from orlib.present.blocks import Block, Items, Table, Text
from orlib.sentences.effects import in_short, sentences, warnings
from orlib.simulation.effects import OF_DEADLINES, Comparison
from orlib.simulation.evidence import against_leaving
from orlib.simulation.played import Played

FIGURES = {
    "overtime": ("overtime, all rooms", "{:.0f} min"),
    "emergency_wait": ("an emergency's wait", "{:.0f} min"),
    "elective_delay": ("an elective's delay", "{:.0f} min"),
    "missed_deadline": ("chance of a missed deadline", "{:.0%}"),
    "outcome": ("outcome (lower is better)", "{:.2f}"),
}


def against(value: float, first: float, form: str) -> Text:
    """Less is better, which an arrow says as well as the colour."""
    if form.format(value) == form.format(first):
        return Text(form.format(value))
    return (
        Text(f"▼ {form.format(value)}", "better")
        if value < first
        else Text(f"▲ {form.format(value)}", "worse")
    )


def figures_table(played: Mapping[str, Played]) -> Table:
    """The first is the one that the others are compared with."""
    first, *_ = summaries = [own.summary() for own in played.values()]
    rows: list[list[str | Text]] = [
        [label, *(against(own[key], first[key], form) for own in summaries)]
        for key, (label, form) in FIGURES.items()
    ]
    return Table(["to expect", *played], rows)


def played_out(comparison: Comparison) -> Iterable[Block]:
    """How one of the paper's schedules fares when lengths vary, against leaving the day alone."""
    before, after = comparison.before.summary(), comparison.after.summary()
    figures = (
        f"an outcome of {after['outcome']:.2f} against {before['outcome']:.2f}, and "
        f"{after['overtime']:.0f} minutes of overtime against {before['overtime']:.0f}"
    )
    is_a_plan = comparison.before.day.at == "plan"
    alone = "the plan as booked" if is_a_plan else "leaving the day alone"
    yield Items("", warnings(comparison), "warning")
    harms = [effect for effect in comparison.harms if effect.measure not in OF_DEADLINES]
    if harms:
        figures += f". Harms: {in_short(sentences(harms), 2)}"
    if not comparison.is_clear:
        yield Text(f"Played out, this is no different from {alone}: {figures}.")
    elif comparison.gain > 0:
        yield Text(f"Played out, this is better than {alone}: {figures}.", "better")
    else:
        why = "This search assumes that every case takes as long as booked. The advice does not."
        yield Text(f"Played out, this is WORSE than {alone}: {figures}. {why}", "warning")


def how_they_play(day: Day, schedules: Mapping[str, Schedule]) -> dict[str, list[Block]]:
    """By name. There is nothing to say in hindsight, or without a case to come."""
    if day.at == "hindsight" or not day.waiting:
        return {name: [] for name in schedules}
    comparisons = against_leaving(day, schedules.values())
    return {name: list(played_out(own)) for name, own in zip(schedules, comparisons, strict=True)}


def how_it_plays(schedule: Schedule) -> list[Block]:
    return how_they_play(schedule.day, {"": schedule})[""]
