"""What each schedule costs each stakeholder, like the decision screen of van Essen et al."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from orlib.errors import listed
from orlib.present.blocks import Table, Text
from orlib.scoring.charges import Charge
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import OvertimeCost
from orlib.scoring.stakeholders import STAKEHOLDERS, costs_of
from orlib.search.check import judged
from orlib.simulation.played import Played
from orlib.simulation.sentences import chance

_VISIBLE = 0.005
"""The smallest difference in cost that shows at two decimals."""


def decision_table(schedules: Mapping[str, Score]) -> Table:
    """Return a table of each stakeholder's penalty and cost under each named schedule.

    A cost is the penalty times the stakeholder's priority. Every schedule's costs are compared with
    those of the first. If simulation chose a schedule, all the figures are means over the runs.
    """
    scores = list(judged(schedules).values())
    hospital = scores[0].day.hospital
    same_priorities = all(score.day.hospital.priorities == hospital.priorities for score in scores)
    rows: list[list[str | Text]] = []

    def add_row(name: str | Text, price: str, amounts: Sequence[str], costs: list[float]) -> None:
        rows.append([name, price])
        for amount, cost in zip(amounts, costs, strict=True):
            rows[-1] += Text(amount, "quiet"), _against(cost, costs[0])

    for who in STAKEHOLDERS:
        penalties = [f"{score.penalties[who]:.2f}" for score in scores]
        priority = f"{hospital.weight(who):.3g}" if same_priorities else "varies"
        add_row(who, priority, penalties, [score.costs[who] for score in scores])
    if any(score.cancellations for score in scores):
        costs = [score.cancellations * score.day.hospital.day.cancellation_cost for score in scores]
        counts = [f"{score.cancellations:.2g}" for score in scores]
        add_row("cancellations", f"{hospital.day.cancellation_cost:g}", counts, costs)
    add_row(Text("total", "strong"), "", [""] * len(scores), [score.total for score in scores])
    if runs := [score.summary() for score in scores if isinstance(score, Played)]:
        outcomes = [figures["outcome"] for figures in runs]
        add_row(Text("outcome, with waits and changes", "strong"), "", [""] * len(runs), outcomes)
        chances = (chance(figures["missed_deadline"]) for figures in runs)
        rows.insert(0, _beside_costs("chance of a missed deadline", chances))
    clashes = (len(schedule.clashes) for schedule in schedules.values())
    broken = (Text(str(count), "warning" if count else "plain") for count in clashes)
    rows.append(_beside_costs("broken rules", broken))

    titles = [Text(name, "warning" if name == "fallback" else "strong") for name in schedules]
    pair = ["mean penalty" if runs else "penalty", "cost"]
    header = ["stakeholder", "priority", *pair * len(scores)]
    return Table(header, rows, groups=[(Text(""), 2), *((title, 2) for title in titles)])


def _beside_costs(name: str, figures: Iterable[str | Text]) -> list[str | Text]:
    """Return a row with one figure for each schedule, in the column of its costs."""
    return [name, "", *(cell for figure in figures for cell in ("", figure))]


def _against(cost: float, before: float) -> Text:
    """Return a cell with a cost, and its difference from `before` if that is visible."""
    if abs(cost - before) < _VISIBLE:
        return Text(f"{cost:.2f}")
    return Text(f"{cost:.2f} ({cost - before:+.2f})", "better" if cost < before else "worse")


def who_pays(score: Score, standing: Score) -> str:
    """Return a schedule's total in words, with who gains and who pays compared with `standing`."""
    rises = {who: score.costs[who] - standing.costs[who] for who in STAKEHOLDERS}
    ranked = sorted(rises, key=lambda who: -abs(rises[who]))
    text = f"Total {score.total:.2f}, against {standing.total:.2f} if nothing is decided."
    for verb, sign in (("Gains", -1), ("Pays", 1)):
        if side := [
            f"{who} {abs(rises[who]):.2f}" for who in ranked if sign * rises[who] >= _VISIBLE
        ]:
            text += f" {verb}: {', '.join(side)}."
    return text


def cost_changes(score: Score) -> list[tuple[str, float, list[str]]]:
    """Return each cause for which a schedule's costs differ from the standing schedule's.

    Each has a stakeholder, the rise in their weighted cost, and lines on the charges that differ.
    They are sorted by stakeholder, and then from the largest gain to the largest loss.
    """
    pays_for_overtime = {who for who, _ in costs_of(score.day, OvertimeCost)}

    def by_cause(schedule: Score) -> dict[tuple[str, object], list[Charge]]:
        """Group charges by stakeholder and cause: a room, some cases, or the whole day (None)."""
        causes: dict[tuple[str, object], list[Charge]] = {}
        for charge in schedule.charges:
            is_not_per_case = charge.room is None or charge.stakeholder in pays_for_overtime
            cause = charge.room if is_not_per_case else charge.cases
            causes.setdefault((charge.stakeholder, cause), []).append(charge)
        return causes

    day = score.day
    old, new = by_cause(Score(day, day.standing, score.rooms)), by_cause(score)
    changes = []
    for who, cause in {**old, **new}:
        before, after = old.get((who, cause), []), new.get((who, cause), [])
        rise = sum(charge.penalty for charge in after) - sum(charge.penalty for charge in before)
        cost = rise * day.hospital.weight(who)
        if abs(cost) >= _VISIBLE:
            removed = [charge for charge in before if charge not in after]
            added = [charge for charge in after if charge not in before]
            was = "; ".join(charge.text for charge in removed) or "nothing"
            now = "; ".join(charge.text for charge in added) or "nothing"
            cases = dict.fromkeys(case for charge in added or removed for case in charge.cases)
            changes.append((who, cost, [f"Was: {was}", f"Now: {now}", listed(cases, 10)]))
    return sorted(changes, key=lambda change: (STAKEHOLDERS.index(change[0]), change[1]))
