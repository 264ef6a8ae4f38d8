"""A workspace's advice, log and kept scenarios, as blocks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

from orlib.model.clock import clock
from orlib.present.blocks import Block, Chart, Items, Table, Text
from orlib.present.decision import who_pays
from orlib.present.effects import against
from orlib.present.plots import charts
from orlib.present.schedules import elsewhere, facts, offer_blocks
from orlib.scoring.outcome import Outcome
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import CrowdingCost
from orlib.scoring.stakeholders import STAKEHOLDERS, costs_of
from orlib.workspace.edits import once_announced
from orlib.workspace.frames import log_frame
from orlib.workspace.scenario import Entry, Scenario


def log_blocks(log: Sequence[Entry]) -> list[Block]:
    if not log:
        return [Text("Nothing has been decided yet.", "quiet")]
    about = "The total and the broken rules are those of the whole day after each step."
    return [Table.of(log_frame(log)), Text(about, "quiet")]


def advice_blocks(scenario: Scenario) -> list[Block]:
    """What the schedule in view asks of people, and what it breaks."""
    shown, result, day = scenario.shown, scenario.offered_by, scenario.question.day
    if result is not None:
        blocks = offer_blocks(result, shown)
    elif scenario.shown_name == "standing":
        blocks = [Text(f"If nothing is decided, the total is {shown.total:.2f}."), *facts(shown)]
    else:
        blocks = [
            Text(who_pays(shown, scenario.question.standing)),
            Items("It breaks", [clash.text for clash in shown.own_clashes], "warning"),
            Items("If accepted as it is", list(_pushed(shown)), "warning"),
            Items("", shown.advice),
            Items("Emergencies", shown.emergencies),
            *elsewhere(shown),
        ]
    return [*blocks, Items("Assumed", day.notes, "quiet")]


def _pushed(schedule: Score) -> Iterator[str]:
    if schedule.day.now is not None:
        for case, start in once_announced(schedule).items():
            if start is not None and start != schedule.starts[case]:
                yield f"{case} will not start until {clock(start)}."


def _what_happens(score: Score) -> dict[str, tuple[float, str]]:
    outcome = Outcome(score)
    shifts = [start - op.case.planned for op, start in score.held() if op.case.planned is not None]
    figures = {
        "an elective's delay": (fmean([max(own, 0) for own in shifts] or [0]), "{:.0f} min"),
        "electives over 30 minutes late": (sum(own > 30 for own in shifts), "{}"),
        "an emergency's wait": (fmean(outcome.waits or [0]), "{:.0f} min"),
        "overtime, all rooms": (outcome.overtime, "{} min"),
    }
    for _, cost in costs_of(score.day, CrowdingCost):
        load = [s for own, each in score.loads.items() if own.rule == cost.rule for s in each]
        crowded = sum(
            s.minutes for s in load if cost.curve(len(s.cases)) and s.end > (cost.counts_from or 0)
        )
        figures[f"{cost.rule} is crowded for"] = crowded, "{} min"
    return figures | {
        "cancelled": (score.cancellations, "{}"),
        "broken rules": (len(score.clashes), "{}"),
    }


def comparison(shown: Mapping[str, Score]) -> list[Block]:
    """By what happens to people: weighted costs do not compare where the priorities differ."""
    first, *_ = each = [_what_happens(score) for score in shown.values()]
    rows: list[list[str | Text]] = [
        [label, *(against(own.get(label, (0, form))[0], value, form) for own in each)]
        for label, (value, form) in first.items()
    ]
    asked = {
        "day": [score.day.title for score in shown.values()],
        **{
            f"priority of {who}": [f"{s.day.hospital.weight(who):g}" for s in shown.values()]
            for who in STAKEHOLDERS
        },
    }
    differing: list[list[str | Text]] = [
        [label, *own] for label, own in asked.items() if len(set(own)) > 1
    ]
    penalties = {name: list(score.penalties.values()) for name, score in shown.items()}
    chart = Chart(
        lambda: charts.bars(
            "What each stakeholder bears", STAKEHOLDERS, penalties, "penalty, unweighted"
        )
    )
    return [Table(["", *shown], [*differing, *rows]), chart]
