"""Sentences that say what some changes do to people."""

from __future__ import annotations

import math
from dataclasses import replace

from orlib.errors import listed
from orlib.model.clock import duration
from orlib.model.names import filled
from orlib.simulation.effects import OF_DEADLINES, Comparison, Effect, Measure

_BETTER = {"rises": "falls", "longer": "less", "more": "less", "later": "sooner", "further": "less"}
"""The words of a harm that a gain replaces."""


def chance(share: float | None) -> str:
    """Return a probability as a whole percentage, as "under 1%", or as "unknown"."""
    if share is None or math.isnan(share):
        return "unknown"
    return "under 1%" if 0 < share < 0.01 else f"{share:.0%}"


def sentence(effect: Effect) -> str:
    """Return a clause that says what one effect is, with no capital added and no full stop."""
    is_harm = effect.after > effect.before
    words = {worse: worse if is_harm else better for worse, better in _BETTER.items()}
    words["changes"] = f"{words['rises']} from {chance(effect.before)} to {chance(effect.after)}"
    words["by"] = duration(round(abs(effect.after - effect.before)))
    return filled(effect.measure.words, who=effect.who, about=effect.about, **words)


def sentences(effects: list[Effect]) -> list[str]:
    """Return a clause for each effect. The effects must be all gains or all harms.

    The effects on the stakeholders' costs share one clause, which comes last.
    """
    clauses = [sentence(effect) for effect in effects if effect.measure is not Measure.COST]
    if costs := [effect for effect in effects if effect.measure is Measure.COST]:
        each = (f"{effect.who} ({effect.after - effect.before:+.2f})" for effect in costs)
        clauses.append(sentence(replace(costs[0], who=listed(each, len(costs)))))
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
    is_plan = comparison.before.day.at == "plan"
    alone = "the plan as it stands" if is_plan else "leaving the day alone"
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
