"""Tables and sentences that compare simulated days, with and without some changes."""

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
"""The label and the number format of each figure in `Played.summary` that is shown."""


def against(value: float, first: float, form: str) -> Text:
    """Return a cell with `value` in the format `form`, marked better or worse than `first`.

    Less is better. An arrow says so as well as the colour. Values that look the same once they are
    formatted get no mark.
    """
    if form.format(value) == form.format(first):
        return Text(form.format(value))
    return (
        Text(f"▼ {form.format(value)}", "better")
        if value < first
        else Text(f"▲ {form.format(value)}", "worse")
    )


def figures_table(simulations: Mapping[str, Played]) -> Table:
    """Return a table of the main figures of each named simulation, compared with the first."""
    first, *_ = summaries = [played.summary() for played in simulations.values()]
    rows: list[list[str | Text]] = [
        [label, *(against(summary[key], first[key], form) for summary in summaries)]
        for key, (label, form) in FIGURES.items()
    ]
    return Table(["to expect", *simulations], rows)


def played_out(comparison: Comparison) -> Iterable[Block]:
    """Yield whether a schedule is better than leaving the day alone, once lengths vary.

    It is meant for the schedules of `solve` and `options`, which assume that lengths are certain.
    Any warning about a deadline comes first.
    """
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
    """Simulate each named schedule, and return the blocks of `played_out` under its name.

    The lists are empty in hindsight, or if no case is waiting, since nothing is left to simulate.
    """
    if day.at == "hindsight" or not day.waiting:
        return {name: [] for name in schedules}
    comparisons = against_leaving(day, schedules.values())
    pairs = zip(schedules, comparisons, strict=True)
    return {name: list(played_out(comparison)) for name, comparison in pairs}


def how_it_plays(schedule: Schedule) -> list[Block]:
    """Simulate one schedule, and return blocks on whether it beats leaving the day alone."""
    return how_they_play(schedule.day, {"": schedule})[""]
