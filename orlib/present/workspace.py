"""A workspace's advice, log and kept scenarios, as blocks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from orlib.model.clock import clock
from orlib.present.blocks import Block, Chart, Items, Table, Text
from orlib.present.decision import decision_table, who_pays
from orlib.present.plots import charts
from orlib.present.schedules import elsewhere, facts, offer_blocks
from orlib.scoring.score import Score
from orlib.scoring.stakeholders import STAKEHOLDERS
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


def comparison(shown: Mapping[str, Score]) -> list[Block]:
    """Totals compare only under the same priorities, so each scenario's are given."""
    table = decision_table(shown)
    priorities = {
        name: [s.day.hospital.weight(who) for who in STAKEHOLDERS] for name, s in shown.items()
    }
    penalties = {name: list(score.penalties.values()) for name, score in shown.items()}
    chart = Chart(
        lambda: charts.bars(
            "What each stakeholder bears", STAKEHOLDERS, penalties, "penalty, unweighted"
        )
    )
    settings = [
        [name, shown[name].day.title, *(f"{p:g}" for p in own)] for name, own in priorities.items()
    ]
    return [table, Table(["priorities in", "day", *STAKEHOLDERS], settings, labels=2), chart]
