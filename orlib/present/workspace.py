"""The layout of a workspace's log, of the scenario in view, and of kept scenarios compared."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from orlib.advice.after_changes import Option
from orlib.errors import listed, plural
from orlib.model.clock import time_of_day
from orlib.model.hospital import Hospital
from orlib.model.names import the_room
from orlib.present.blocks import Block, Gain, Heading, Items, Table, Text
from orlib.present.decision import who_pays
from orlib.present.effects import compared, how_it_plays
from orlib.present.gains import who_gains, without_and_with
from orlib.present.schedules import (
    broken_elsewhere,
    offer_blocks,
    schedule_facts,
    what_an_option_does,
)
from orlib.present.settings import in_words
from orlib.scoring.concerns import CONCERNS, prices_of, unknown_concerns
from orlib.scoring.score import Score
from orlib.simulation.effects import OF_DEADLINES
from orlib.simulation.sentences import sentence
from orlib.workspace.deciding import once_announced
from orlib.workspace.decisions import Entry, log_frame
from orlib.workspace.scenario import Scenario
from orlib.workspace.settings import differences, value_at
from orlib.workspace.what_ifs import grouped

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
    shown, result = scenario.shown, scenario.result
    if isinstance(shown, Option):
        blocks = what_an_option_does(shown)
    elif result and scenario.shown_name in result.offers:
        blocks = [*how_it_plays(shown), *offer_blocks(result, shown)]
    elif scenario.shown_name == "standing":
        total = Text(f"If nothing is decided, the total is {shown.total:.2f}.")
        blocks = [total, *schedule_facts(shown)]
    else:
        blocks = [
            *how_it_plays(shown),
            Text(who_pays(shown, scenario.question.standing)),
            Items("It breaks", [clash.text for clash in shown.own_clashes], "warning"),
            Items("If accepted as it is", list(_later_than_announced(shown)), "warning"),
            Items("", shown.advice),
            Items("Emergencies", shown.emergencies),
            *broken_elsewhere(shown),
        ]
    return [*blocks, Items("Assumed", scenario.question.day.notes, "quiet")]


def _later_than_announced(schedule: Score) -> Iterator[str]:
    """Yield a sentence for each case that cannot start at the time that a schedule gives it."""
    if schedule.day.now is not None:
        for case, start in once_announced(schedule).items():
            if start is not None and start != schedule.starts[case]:
                yield f"{case} will not start until {time_of_day(start)}."


def answer(scenario: Scenario, rows: list[Gain]) -> Iterator[Text]:
    """Yield, for a projector, what the schedule in view does, for whom, and any warning."""
    shown, name = scenario.as_simulated, scenario.shown_name
    if isinstance(shown, Option):
        rooms = [change.room for change in shown.changes]
    else:
        rooms = [op.room for op in shown.day.waiting if shown.starts[op.id] != op.standing]
    if scenario.changes_something:
        names = [the_room(room) for room in shown.day.rooms if room in rooms]
        where = f", in {listed(names) if len(names) <= 3 else plural(len(names), 'room')}"
        does = f"makes {plural(len(rooms), 'change')}{where if rooms else ''}"
        yield Text(f"{name.capitalize()} {does}.", "strong")
        yield Text(who_gains(rows))
    else:
        does = "The best is to leave" if name == "option 1" else "This leaves"
        alone = "the day" if scenario.room is None else scenario.scope
        yield Text(f"{does} {alone} alone.", "strong")
        if scenario.preview is None and scenario.result and scenario.offers:
            best = f"{next(iter(scenario.offers))} would be best"
            yield Text(f"If every length were certain, {best}, but played out it does harm.")
    yield from _still_wrong(scenario)


def _still_wrong(scenario: Scenario) -> Iterator[Text]:
    """Yield one warning, if the schedule in view does harm, breaks rules or misses a deadline."""
    shown, played, faults = scenario.as_simulated, scenario.played, []
    # Options are ranked at the sliders' prices, so only one that is not first can be worse.
    harmless = ("standing", "option 1") if scenario.ranked else ("standing",)
    if scenario.shown_name not in harmless and played and scenario.shown.harm:
        late = [sentence(harm) for harm in played.harms if harm.measure in OF_DEADLINES]
        faults += late[:1] or ["played out, this is WORSE than leaving the day alone"]
    if shown.own_clashes and scenario.has_fixed_times:
        faults.append(f"it breaks {plural(len(shown.own_clashes), 'rule')}")
    if played:
        chances = zip(shown.day.operations, played.after.chances_of_a_miss, strict=True)
        if missed := [op.id for op, chance in chances if chance > 0.5]:
            faults.append(f"the deadline of {listed(missed, 2)} is likely missed")
    if faults:
        yield Text(f"Take care: {'; '.join(faults)}.", "warning")


def _differing_settings(hospitals: Sequence[Hospital]) -> dict[str, list[str]]:
    """Return, by name, each setting in which the hospitals differ, with its value in each.

    Tables in `_NOT_LISTED` are left out: the priorities get separate rows, and some settings name a
    person. At most `_MOST_LISTED` settings are returned.
    """
    paths = dict.fromkeys(path for one in hospitals for path in differences(hospitals[0], one))
    shown = [path for path in paths if path[0] not in _NOT_LISTED and path[-1] != "emergency_hour"]
    settings, rows = [hospital.to_dict() for hospital in hospitals], {}
    for path in shown[:_MOST_LISTED]:
        values = [in_words(value_at(tables, path)) or "not set" for tables in settings]
        rows[" ".join(path).replace("_", " ")] = values
    return rows


def comparison(kept: Mapping[str, Scenario], hospitals: Mapping[str, Hospital] = {}) -> list[Block]:
    """Return a table for each day and time of which scenarios were kept, with their harms.

    Only scenarios of one view of one list are set against each other. `hospitals` has the settings
    to show for each, where they are to be without names.
    """
    groups = grouped(kept, lambda one, other: one.question.has_day_of(other.question))
    apart = (
        "These scenarios differ in their day, their time, or what had been decided by then. "
        "Each table compares only those that share all three."
    )
    blocks: list[Block] = [Text(apart, "warning")] if groups[1:] else []
    for group in groups:
        day = next(iter(group.values())).question.day
        title = day.title + ", with known ends" * (day.known_ends and day.now is not None)
        blocks += [Heading(title, 3), _compared(group, hospitals)]
    return blocks


def _compared(group: Mapping[str, Scenario], hospitals: Mapping[str, Hospital]) -> Table:
    """Return a table of what differs in some scenarios' inputs, and then what happens to people.

    It has no weighted costs, since those cannot be compared where the priorities differ.
    """
    scenarios = list(group.values())
    first, *_ = questions = [scenario.question for scenario in scenarios]
    # The first column is the day left alone, so that a harm never passes for a gain.
    alone = without_and_with(scenarios[0].shown, scenarios[0].played)[0]
    borne = [alone, *(without_and_with(one.shown, one.played)[1] for one in scenarios)]
    prices = [prices_of(question.hospital) for question in (first, *questions)]
    settings = [hospitals.get(name, one.question.day.hospital) for name, one in group.items()]
    inputs = {"schedule": ["", *(f"{one.shown_name} for {one.scope}" for one in scenarios)]}
    inputs |= _differing_settings([settings[0], *settings])
    for name, concern in CONCERNS.items():
        inputs[f"priority of {concern.title.lower()}"] = [f"{one[name]:.3g}" for one in prices]
    missed = [one.missed_deadline or 0 for one in borne]
    rows: list[list[str | Text]] = [compared("chance of a missed deadline", missed, "{:.0%}")]
    unknown = unknown_concerns(first.cases, first.hospital)
    for concern in (concern for name, concern in CONCERNS.items() if name not in unknown):
        form = "{:,.0f}" if "minutes" in concern.unit else "{:.1f}"
        amounts = [one.amounts[concern.name] for one in borne]
        if any(amounts):
            rows.append(compared(f"{concern.figure}, {concern.unit}", amounts, form))
    standing = replace(scenarios[0], preview="standing")
    clashes = [len(one.broken_rules) for one in (standing, *scenarios)]
    rows.append(compared("cancelled", [one.cancellations for one in borne], "{:.2g}"))
    rows.append(compared("broken rules", clashes, "{}"))
    waits = [len(one.shown.clashes) - len(one.broken_rules) for one in (standing, *scenarios)]
    if any(waits):
        rows.append(compared("overbookings for which a case waits", waits, "{}"))
    rows += ([label, *values] for label, values in inputs.items() if len(set(values)) > 1)
    return Table(["", "left alone", *group], rows)
