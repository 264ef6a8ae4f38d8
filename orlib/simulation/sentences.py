"""Sentences that say what some changes do to people."""

from __future__ import annotations

import math

from orlib.errors import listed
from orlib.model.clock import duration
from orlib.model.names import filled
from orlib.simulation.effects import CHANCES, OF_DEADLINES, Comparison, Effect

_SENTENCES = {
    "deadline": "{who}'s chance of starting too late {rises} from {before} to {after}: {about}",
    "overdue": "{who} starts {by} {further} past its deadline",
    "limit": "{who}'s chance of running too late {rises} from {before} to {after}: {about}",
    "cancelled": "{who}'s chance of being cancelled {rises} from {before} to {after}",
    "wait": "{who} waits {by} {longer}",
    "overtime": "{who:room} has {by} {more} overtime",
    "late": "{who} starts {by} {later}",
    "behind plan": "{who} waits {by} {longer} past the planned start",
    "postponed": "{who} is postponed by {by}",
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
"""The words that fill a sentence about a harm. `_BETTER` has those for a gain."""
_BETTER = {"rises": "falls", "longer": "less", "more": "less", "later": "sooner", "further": "less"}


def chance(share: float | None) -> str:
    """Return a probability as a whole percentage, as "under 1%", or as "unknown"."""
    if share is None or math.isnan(share):
        return "unknown"
    return "under 1%" if 0 < share < 0.01 else f"{share:.0%}"


def sentence(effect: Effect) -> str:
    """Return a clause that says what one effect is, with no capital added and no full stop."""
    words = _WORSE if effect.after > effect.before else _BETTER
    if effect.measure in CHANCES:
        sizes = {"before": chance(effect.before), "after": chance(effect.after)}
    else:
        sizes = {"by": duration(round(abs(effect.after - effect.before)))}
    return filled(_SENTENCES[effect.measure], who=effect.who, about=effect.about, **words, **sizes)


def sentences(effects: list[Effect]) -> list[str]:
    """Return a clause for each effect. The effects must be all gains or all harms.

    The effects on the stakeholders' costs share one clause, which comes last.
    """
    clauses = [sentence(effect) for effect in effects if effect.measure != "cost"]
    if costs := [effect for effect in effects if effect.measure == "cost"]:
        stakeholders = listed(
            (f"{e.who} ({e.after - e.before:+.2f})" for e in costs), most=len(costs)
        )
        direction = "rises" if costs[0].after > costs[0].before else "falls"
        clauses.append(f"the cost {direction} for {stakeholders}")
    return clauses


def capitalised(text: str) -> str:
    """Return a clause as a sentence, with a capital letter and a full stop."""
    return f"{text[:1].upper()}{text[1:]}."


def warnings(comparison: Comparison) -> list[str]:
    """Return a sentence for each deadline that is more likely to be missed, or missed by more."""
    return [capitalised(sentence(e)) for e in comparison.harms if e.measure in OF_DEADLINES]


def how_it_compares(comparison: Comparison) -> str:
    """Return a sentence on whether a schedule beats leaving the day alone, with its main harms."""
    before, after = comparison.before.summary(), comparison.after.summary()
    verdict = {"better": "better than", "no different": "no different from", "worse": "WORSE than"}
    alone = (
        "the plan as it stands" if comparison.before.day.at == "plan" else "leaving the day alone"
    )
    text = (
        f"Played out, this is {verdict[comparison.verdict]} {alone}: an outcome of "
        f"{after['outcome']:.2f} against {before['outcome']:.2f}, and {after['overtime']:.0f} "
        f"minutes of overtime against {before['overtime']:.0f}."
    )
    harms = [effect for effect in comparison.harms if effect.measure not in OF_DEADLINES]
    return f"{text} Harms: {in_short(sentences(harms), 2)}." if harms else text


def in_short(lines: list[str], most: int) -> str:
    """Join the first `most` lines with semicolons, and say how many more there are.

    If there is only one more, it is given too.
    """
    more = [f"and {len(lines) - most} more"] if len(lines) > most + 1 else lines[most:]
    return "; ".join([*lines[:most], *more])
