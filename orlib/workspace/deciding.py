"""The decisions that both the workspace and its panels make, and that take several steps.

These functions change nothing. Each returns the state that follows the decision.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from orlib.advice.after_changes import Option
from orlib.advice.place import Placements
from orlib.errors import InputError, quoted
from orlib.model.hospital import Hospital
from orlib.model.names import the_room
from orlib.model.schedule import Schedule
from orlib.model.timetable import refuse_harm
from orlib.search.check import ScoredSchedule
from orlib.simulation.sentences import chance
from orlib.studies.what_if.scenarios import read_scenarios
from orlib.workspace.edits import Draft
from orlib.workspace.scenario import MADE_BY_HAND, Scenario
from orlib.workspace.settings import BY_NAME, changed_settings, differences, value_at
from orlib.workspace.snapshot import Snapshot
from orlib.workspace.what_ifs import AskedWhatIf


def _flagged(action: str, is_broken: object) -> str:
    """Return the log's words for an action, with a warning if it breaks a rule."""
    return f"{action} (it breaks a rule)" if is_broken else action


def after_accepting(state: Snapshot, name: str | None, anyway: bool) -> Snapshot:
    """Return the state after announcing the named schedule, or the one in view.

    A harmful schedule needs `anyway`. The log then says so, and names each deadline at more risk.
    """
    scenario = state.scenario if name is None else state.scenario.showing(name)
    name, shown = scenario.shown_name, scenario.shown
    date, source = scenario.question.view.date, scenario.question.cases.origin.name
    if (date, source) != (state.view.date, state.today.cases.origin.name):
        raise InputError.of("This scenario is of another list", "Open that list first.")
    if name == "standing" and scenario.room is not None:
        shown = ScoredSchedule(shown.day, shown.starts, frozenset({scenario.room}))
    if not anyway:
        refuse_harm(shown)
    draft = Draft(state.updated(scenario=Scenario(state.picked, scenario.room)))
    if not isinstance(shown, Option):
        draft.announce(shown)
    elif scenario.recalled:  # Some of its cases may have started since it was kept.
        waiting = {op.id for op in draft.day.waiting}
        draft.make(Schedule.of(draft.day).after(c for c in shown.changes if c.case in waiting))
    else:
        draft.make(shown.as_schedule())
    action = f"Accepted {name}" + ("" if name == MADE_BY_HAND else f" for {scenario.scope}")
    chosen = tuple(scenario.moves or ()) if name == MADE_BY_HAND else ()
    draft.keep_turns(chosen)
    if is_harmful := shown.harm is not None:
        action += ", although it plays out worse"
    for harm in shown.played_out.harms if shown.played_out else ():
        if harm.measure == "deadline":
            chances = f"{chance(harm.before)} to {chance(harm.after)}"
            draft.mention(harm.who, f"(its chance of missing its deadline rises from {chances})")
    action = _flagged(action, shown.own_clashes and not isinstance(shown, Option))
    return draft.decided(action, is_harmful=is_harmful, chosen=chosen)


def after_placing(state: Snapshot, placements: Placements, rank: int) -> Snapshot:
    """Return the state after putting an emergency at the place with a given rank, from 1."""
    places = placements._places
    if not 1 <= rank <= len(places):
        raise InputError.of(f"There is no place {rank}", f"Give 1 to {len(places)}.")
    place, emergency = places[rank - 1], placements.day.by_id[placements.case].case
    is_new = placements.case not in state.today.day.by_id
    draft = Draft(state, replace(emergency, moved_from=None) if is_new else None)
    if (op := draft.day.by_id[placements.case]).case.pinned:
        draft.edit(op, "pin", False)
        draft.mention(op.id)
    draft.make(place.schedule)
    action = _flagged(f"Placed an emergency in {the_room(place.room)}", not place.meets_rules)
    decided = draft.decided(action, chosen=(placements.case,))
    return decided.updated(scenario=Scenario(decided.picked, place.room))


def after_changing_settings(
    state: Snapshot, hospital: Hospital, action: str, given: Mapping[str, Mapping[str, Any]] = {}
) -> Snapshot:
    """Return the state in which the settings of `hospital` are in use.

    `action` is the line for the log. A value in `given` is recorded as set by the user, even if it
    is the value that was already in use.
    """
    values, settings = dict(differences(state.standing.hospital, hospital)), hospital.to_dict()
    for table, keys in given.items():
        if table not in BY_NAME:
            for key in map(str, keys):
                values[table, key] = value_at(settings, (table, key))
    changed = changed_settings(values.items(), state.settings.hospital)
    decided = Draft(state).decided(action, settings=changed)
    if any(path[-1] in ("open", "close") for path in values):
        # This raises if the new hours contradict those that are taken from the case list.
        Hospital.from_dict(decided.today.day.hospital.to_dict())
    return decided


def after_keeping(state: Snapshot, name: str, kept: Scenario | AskedWhatIf) -> Snapshot:
    """Return the state with a scenario or a what-if kept by name, or raise `InputError`."""
    if not (name := name.strip()):
        raise InputError.of("A scenario needs a name", "Type one first.")
    if name in (state.what_ifs if isinstance(kept, Scenario) else state.kept):
        other = "what-if" if isinstance(kept, Scenario) else "scenario"
        remedy = f"Choose another name, or forget that {other} first."
        raise InputError.of(f"There is a {other} {quoted(name)} already", remedy)
    if isinstance(kept, Scenario):
        return state.updated(kept={**state.kept, name: kept.kept()})
    read_scenarios({name: kept.changes}, kept.past.cases, kept.past.hospital)
    return state.updated(what_ifs={**state.what_ifs, name: kept})
