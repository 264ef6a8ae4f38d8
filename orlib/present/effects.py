"""Sentences on what changes do to people."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from orlib.errors import listed
from orlib.model.clock import duration
from orlib.model.day import Day
from orlib.model.names import filled
from orlib.model.schedule import Schedule
from orlib.present.blocks import Block, Items, Table, Text
from orlib.simulation.effects import CHANCES, OF_DEADLINES, Comparison, Effect
from orlib.simulation.evidence import against_leaving
from orlib.simulation.played import Played

_SENTENCES = {
    "deadline": "{who}'s chance of starting too late {rises} from {before} to {after}: {about}",
    "overdue": "{who} starts {by} {further} past its deadline",
    "limit": "{who}'s chance of running too late {rises} from {before} to {after}: {about}",
    "cancelled": "{who}'s chance of being cancelled {rises} from {before} to {after}",
    "wait": "{who} waits {by} {longer}",
    "overtime": "{who:room} has {by} {more} overtime",
    "late": "{who} starts {by} {later}",
    "behind plan": "{who} waits {by} {longer} past the planned start",
    "early": "{who} starts {by} {further} ahead of plan",
    "crowding": "{who} is crowded for {by} {longer}",
    "held": "patients are held in rooms for {by} {longer}",
}
_WORSE = {
    "rises": "rises",
    "longer": "longer",
    "more": "more",
    "later": "later",
    "further": "further",
}
_BETTER = {"rises": "falls", "longer": "less", "more": "less", "later": "sooner", "further": "less"}
FIGURES = {
    "overtime": ("overtime, all rooms", "{:.0f} min"),
    "emergency_wait": ("an emergency's wait", "{:.0f} min"),
    "elective_delay": ("an elective's delay", "{:.0f} min"),
    "missed_deadline": ("chance of a missed deadline", "{:.0%}"),
    "outcome": ("outcome (lower is better)", "{:.2f}"),
}


def chance(share: float) -> str:
    return "under 1%" if 0 < share < 0.01 else f"{share:.0%}"


def sentence(effect: Effect) -> str:
    words = _WORSE if effect.after > effect.before else _BETTER
    if effect.measure in CHANCES:
        sizes = {"before": chance(effect.before), "after": chance(effect.after)}
    else:
        sizes = {"by": duration(round(abs(effect.after - effect.before)))}
    return filled(_SENTENCES[effect.measure], who=effect.who, about=effect.about, **words, **sizes)


def sentences(effects: list[Effect]) -> list[str]:
    """Of gains, or of harms. The last names every stakeholder whose cost changes that way."""
    found = [sentence(effect) for effect in effects if effect.measure != "cost"]
    if costs := [effect for effect in effects if effect.measure == "cost"]:
        them = listed((f"{e.who} ({e.after - e.before:+.2f})" for e in costs), most=len(costs))
        found.append(
            f"the cost {'rises' if costs[0].after > costs[0].before else 'falls'} for {them}"
        )
    return found


def capitalised(text: str) -> str:
    return f"{text[:1].upper()}{text[1:]}."


def warnings(comparison: Comparison) -> list[str]:
    """Each deadline that is more likely to be missed, or missed by more."""
    return [capitalised(sentence(e)) for e in comparison.harms if e.measure in OF_DEADLINES]


def in_short(lines: list[str], most: int) -> str:
    more = [f"and {len(lines) - most} more"] if len(lines) > most + 1 else lines[most:]
    return "; ".join([*lines[:most], *more])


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
