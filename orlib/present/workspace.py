"""A workspace's advice, log and kept scenarios, as blocks."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

from orlib.errors import listed, quoted
from orlib.model.clock import time_of_day
from orlib.model.hospital import Hospital
from orlib.present.blocks import Block, Chart, Items, Table, Text
from orlib.present.decision import who_pays
from orlib.present.effects import against
from orlib.present.plots import charts
from orlib.present.schedules import elsewhere, facts, offer_blocks
from orlib.present.settings import in_words
from orlib.results.scored import ScoredSchedule
from orlib.scoring.outcome import Outcome
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import CrowdingCost
from orlib.scoring.stakeholders import STAKEHOLDERS, costs_of
from orlib.workspace.decisions import Entry
from orlib.workspace.edits import once_announced
from orlib.workspace.frames import log_frame
from orlib.workspace.scenario import Scenario
from orlib.workspace.settings import differences, value_at

_NOT_LISTED, _MOST_LISTED = ("priorities", "surgeons", "durations", "columns"), 12


def log_blocks(log: Sequence[Entry]) -> list[Block]:
    if not log:
        return [Text("Nothing has been decided yet.", "quiet")]
    about = "The total and the broken rules are those of the whole day after each step."
    return [Table.of(log_frame(log)), Text(about, "quiet")]


def scenario_blocks(scenario: Scenario) -> list[Block]:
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
    if scenario.recalled:
        text = f"This is {quoted(scenario.recalled)}, with the cases as they were when it was kept."
        blocks.insert(0, Text(f"{text} The day's screen has them as they are now.", "strong"))
    return [*blocks, Items("Assumed", day.notes, "quiet")]


def _pushed(schedule: Score) -> Iterator[str]:
    if schedule.day.now is not None:
        for case, start in once_announced(schedule).items():
            if start is not None and start != schedule.starts[case]:
                yield f"{case} will not start until {time_of_day(start)}."


def _what_happens(score: Score) -> dict[str, tuple[float, str]]:
    outcome = Outcome(score)
    shifts = [
        start - op.case.planned for op, start in score.going_ahead() if op.case.planned is not None
    ]
    figures = {
        "an elective's delay": (fmean([max(own, 0) for own in shifts] or [0]), "{:.0f} min"),
        "electives over 30 minutes late": (sum(own > 30 for own in shifts), "{}"),
        "an emergency's wait": (fmean(outcome.waits or [0]), "{:.0f} min"),
        "overtime, all rooms": (outcome.overtime, "{} min"),
    }
    for who, cost in costs_of(score.day, CrowdingCost):
        load = [s for own, each in score.loads.items() if own.rule == cost.rule for s in each]
        counted = [s for s in load if cost.curve(len(s.cases)) and s.end > (cost.counts_from or 0)]
        # The patients beyond those that cost nothing, so that a higher peak weighs more.
        at_ease = min((n for n in range(len(score.starts) + 1) if cost.curve(n + 1)), default=0)
        crowding = sum(s.minutes * (len(s.cases) - at_ease) for s in counted)
        figures[f"too many in {cost.rule}"] = crowding, "{} patient-minutes"
        peak = max((len(s.cases) for s in load if s.end > (cost.counts_from or 0)), default=0)
        figures[f"most patients in {cost.rule}"] = peak, "{}"
        figures[f"{cost.rule}'s penalty"] = score.penalties[who], "{:.2f}"
    return figures | {
        "cancelled": (score.cancellations, "{}"),
        "broken rules": (len(score.clashes), "{}"),
    }


def _rescheduled(score: Score) -> str:
    if type(score) is ScoredSchedule and score.rooms == set(score.day.rooms):
        return "none"
    rooms = [room for room in score.day.rooms if room in score.rooms]
    return "all" if len(rooms) == len(score.day.rooms) > 1 else listed(rooms)


def _differing_settings(hospitals: Sequence[Hospital]) -> dict[str, list[str]]:
    """Apart from the priorities, and from those that name a person."""
    paths = (path for other in hospitals[1:] for path, _ in differences(hospitals[0], other))
    shown = [path for path in dict.fromkeys(paths) if path[0] not in _NOT_LISTED]
    settings = [hospital.to_dict() for hospital in hospitals]
    return {
        " ".join(path).replace("_", " "): [
            in_words(value_at(tables, path)) or "not set" for tables in settings
        ]
        for path in shown[:_MOST_LISTED]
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
        "rooms rescheduled": [_rescheduled(score) for score in shown.values()],
        "known ends": ["yes" if score.day.known_ends else "no" for score in shown.values()],
        **_differing_settings([score.day.hospital for score in shown.values()]),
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
