"""The layout of a workspace's log, of the scenario in view, and of kept scenarios compared."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean

from orlib.errors import listed, quoted
from orlib.model.clock import time_of_day
from orlib.model.hospital import Hospital
from orlib.present.blocks import Block, Items, Table, Text
from orlib.present.decision import who_pays
from orlib.present.effects import compared
from orlib.present.plots import charts
from orlib.present.schedules import broken_elsewhere, offer_blocks, schedule_facts
from orlib.present.settings import in_words
from orlib.scoring.figures import RunTable
from orlib.scoring.score import Score
from orlib.scoring.stakeholder import CrowdingCost
from orlib.scoring.stakeholders import STAKEHOLDERS, costs_of
from orlib.search.check import ScoredSchedule
from orlib.studies.what_if.replays import LATE
from orlib.workspace.decisions import Entry
from orlib.workspace.edits import once_announced
from orlib.workspace.frames import log_frame
from orlib.workspace.scenario import Scenario
from orlib.workspace.settings import differences, value_at

_NOT_LISTED = ("priorities", "surgeons", "durations", "columns")
"""The tables of settings whose differences a comparison does not list."""
_MOST_LISTED = 12


def log_blocks(log: Sequence[Entry]) -> list[Block]:
    """Return the log of decisions as a table, or a line that says that it is empty."""
    if not log:
        return [Text("Nothing has been decided yet.", "quiet")]
    about = "The total and the broken rules are those of the whole day after each step."
    return [Table.of(log_frame(log)), Text(about, "quiet")]


def scenario_blocks(scenario: Scenario) -> list[Block]:
    """Return what the schedule in view asks people to do, and which rules it breaks."""
    shown, result = scenario.shown, scenario.offered_by
    if result is not None:
        blocks = offer_blocks(result, shown)
    elif scenario.shown_name == "standing":
        blocks = [
            Text(f"If nothing is decided, the total is {shown.total:.2f}."),
            *schedule_facts(shown),
        ]
    else:
        blocks = [
            Text(who_pays(shown, scenario.question.standing)),
            Items("It breaks", [clash.text for clash in shown.own_clashes], "warning"),
            Items("If accepted as it is", list(_later_than_announced(shown)), "warning"),
            Items("", shown.advice),
            Items("Emergencies", shown.emergencies),
            *broken_elsewhere(shown),
        ]
    if scenario.recalled:
        text = f"This is {quoted(scenario.recalled)}, with the cases as they were when it was kept."
        blocks.insert(0, Text(f"{text} The day's screen has them as they are now.", "strong"))
    return [*blocks, Items("Assumed", scenario.question.day.notes, "quiet")]


def _later_than_announced(schedule: Score) -> Iterator[str]:
    """Yield a sentence for each case that cannot start at the time that a schedule gives it."""
    if schedule.day.now is not None:
        for case, start in once_announced(schedule).items():
            if start is not None and start != schedule.starts[case]:
                yield f"{case} will not start until {time_of_day(start)}."


def _figures_for_people(score: Score) -> dict[str, tuple[float, str]]:
    """Return a schedule's delays, waits, overtime and crowding: by label, a value and format."""
    table = RunTable.of(score)
    delays = [
        start - op.case.planned for op, start in score.going_ahead() if op.case.planned is not None
    ]
    figures = {
        "an elective's delay": (fmean([max(delay, 0) for delay in delays] or [0]), "{:.0f} min"),
        f"electives over {LATE} minutes late": (sum(delay > LATE for delay in delays), "{}"),
        "an emergency's wait": (table.emergency_wait or 0, "{:.0f} min"),
        "overtime, all rooms": (table.overtime.sum(), "{} min"),
    }
    for who, cost in costs_of(score.day, CrowdingCost):
        load = [
            stretch
            for resource, stretches in score.loads.items()
            for stretch in stretches
            if resource.rule == cost.rule and stretch.end > (cost.counts_from or 0)
        ]
        crowded = [stretch for stretch in load if cost.curve(len(stretch.cases))]
        # Count the patients beyond those that cost nothing, so that a higher peak weighs more.
        most_free = min((n for n in range(len(score.starts) + 1) if cost.curve(n + 1)), default=0)
        crowding = sum(stretch.minutes * (len(stretch.cases) - most_free) for stretch in crowded)
        figures[f"too many in {cost.rule}"] = crowding, "{} patient-minutes"
        peak = max((len(stretch.cases) for stretch in load), default=0)
        figures[f"most patients in {cost.rule}"] = peak, "{}"
        figures[f"{cost.rule}'s penalty"] = score.penalties[who], "{:.2f}"
    return figures | {
        "cancelled": (score.cancellations, "{}"),
        "broken rules": (len(score.clashes), "{}"),
    }


def _rooms_rescheduled(score: Score) -> str:
    """Return the rooms that a schedule decides about, in words: "none", "all" or their names."""
    if type(score) is ScoredSchedule and score.rooms == set(score.day.rooms):
        return "none"
    rooms = [room for room in score.day.rooms if room in score.rooms]
    return "all" if len(rooms) == len(score.day.rooms) > 1 else listed(rooms)


def _differing_settings(hospitals: Sequence[Hospital]) -> dict[str, list[str]]:
    """Return, by name, each setting in which the hospitals differ, with its value in each.

    Tables in `_NOT_LISTED` are left out: the priorities get separate rows, and some settings name a
    person. At most `_MOST_LISTED` settings are returned.
    """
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
    """Return a table and a chart that compare named schedules with the first.

    The table lists what differs in their inputs, and then what happens to people. It has no
    weighted costs, since those cannot be compared where the priorities differ.
    """
    first, *_ = all_figures = [_figures_for_people(score) for score in shown.values()]
    rows = [
        compared(label, [figures.get(label, (0, form))[0] for figures in all_figures], form)
        for label, (_, form) in first.items()
    ]
    inputs = {
        "day": [score.day.title for score in shown.values()],
        "rooms rescheduled": [_rooms_rescheduled(score) for score in shown.values()],
        "known ends": ["yes" if score.day.known_ends else "no" for score in shown.values()],
        **_differing_settings([score.day.hospital for score in shown.values()]),
        **{
            f"priority of {who}": [f"{s.day.hospital.weight(who):g}" for s in shown.values()]
            for who in STAKEHOLDERS
        },
    }
    differing = [[label, *values] for label, values in inputs.items() if len(set(values)) > 1]
    penalties = {name: list(score.penalties.values()) for name, score in shown.items()}
    chart = charts.bars(
        "What each stakeholder bears", STAKEHOLDERS, penalties, "penalty, unweighted"
    )
    return [Table(["", *shown], [*differing, *rows]), chart]
