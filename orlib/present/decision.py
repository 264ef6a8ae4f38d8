"""The paper's decision screen: what each schedule costs each stakeholder."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from orlib.present.blocks import Table, Text
from orlib.scoring.charges import Charge
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import OvertimeCost
from orlib.scoring.stakeholders import STAKEHOLDERS, costs_of

_VISIBLE = 0.005


def decision_table(schedules: Mapping[str, Score]) -> Table:
    """The first schedule is the one that the others are compared with."""
    scores = list(schedules.values())
    hospital = scores[0].day.hospital
    alike = all(score.day.hospital.priorities == hospital.priorities for score in scores)
    rows: list[list[str | Text]] = []

    def add(name: str | Text, price: str, amounts: Sequence[str], costs: Sequence[float]) -> None:
        pairs = zip(amounts, costs, strict=True)
        cells = ((Text(amount, "quiet"), _against(cost, costs[0])) for amount, cost in pairs)
        rows.append([name, price, *(cell for pair in cells for cell in pair)])

    for who in STAKEHOLDERS:
        penalties = [f"{score.penalties[who]:.2f}" for score in scores]
        priority = f"{hospital.weight(who):.3g}" if alike else "varies"
        add(who, priority, penalties, [score.costs[who] for score in scores])
    if any(score.cancellations for score in scores):
        costs = [s.cancellations * s.day.hospital.day.cancellation_cost for s in scores]
        counts = [str(score.cancellations) for score in scores]
        add("cancellations", f"{hospital.day.cancellation_cost:g}", counts, costs)
    add(Text("total", "strong"), "", [""] * len(scores), [score.total for score in scores])
    broken = (Text(str(len(s.clashes)), "warning" if s.clashes else "plain") for s in scores)
    rows.append(["broken rules", "", *(cell for n in broken for cell in ("", n))])

    titles = [Text(name, "warning" if name == "fallback" else "strong") for name in schedules]
    header = ["stakeholder", "priority", *["penalty", "cost"] * len(scores)]
    return Table(header, rows, groups=[(Text(""), 2), *((title, 2) for title in titles)])


def _against(cost: float, before: float) -> Text:
    if abs(cost - before) < _VISIBLE:
        return Text(f"{cost:.2f}")
    return Text(f"{cost:.2f} ({cost - before:+.2f})", "better" if cost < before else "worse")


def who_pays(score: Score, standing: Score) -> str:
    """One sentence on the total, and on who gains and who pays against the standing schedule."""
    changes = {who: score.costs[who] - standing.costs[who] for who in STAKEHOLDERS}
    ranked = sorted(changes, key=lambda who: -abs(changes[who]))
    text = f"Total {score.total:.2f}, against {standing.total:.2f} if nothing is decided."
    for verb, sign in (("Gains", -1), ("Pays", 1)):
        if them := [f"{w} {abs(changes[w]):.2f}" for w in ranked if sign * changes[w] >= _VISIBLE]:
            text += f" {verb}: {', '.join(them)}."
    return text


@dataclass(frozen=True)
class CostChange:
    """One cause for which a stakeholder pays more, or less, than under the standing schedule."""

    stakeholder: str
    cost: float
    before: str
    after: str
    cases: tuple[str, ...]


def changes(score: Score) -> list[CostChange]:
    by_room = {who for who, _ in costs_of(score.day, OvertimeCost)}

    def by_cause(schedule: Score) -> dict[tuple[str, object], list[Charge]]:
        causes: dict[tuple[str, object], list[Charge]] = {}
        for charge in schedule.charges:
            whole = charge.room is None or charge.stakeholder in by_room
            cause = charge.room if whole else charge.cases
            causes.setdefault((charge.stakeholder, cause), []).append(charge)
        return causes

    day = score.day
    old, new = by_cause(Score(day, day.standing, score.rooms)), by_cause(score)
    found = []
    for cause in {**old, **new}:
        before, after = old.get(cause, []), new.get(cause, [])
        rise = sum(charge.penalty for charge in after) - sum(charge.penalty for charge in before)
        if abs(cost := rise * day.hospital.weight(cause[0])) >= _VISIBLE:
            was, now = [c for c in before if c not in after], [c for c in after if c not in before]
            texts = ("; ".join(charge.text for charge in own) or "nothing" for own in (was, now))
            cases = tuple(dict.fromkeys(case for charge in now or was for case in charge.cases))
            found.append(CostChange(cause[0], cost, next(texts), next(texts), cases))
    return sorted(found, key=lambda change: (STAKEHOLDERS.index(change.stakeholder), change.cost))
