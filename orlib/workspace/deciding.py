"""Decisions about advice, schedules, settings and scenarios.

These functions change nothing. Each returns the state, or the record, that follows the decision.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from orlib.advice.after_changes import Option
from orlib.advice.place import Placements
from orlib.errors import InputError, quoted, suggest
from orlib.model.hospital import Hospital
from orlib.model.names import the_room
from orlib.model.schedule import Schedule
from orlib.model.timetable import refuse_harm
from orlib.scoring.concerns import Prices, as_settings
from orlib.search.check import ScoredSchedule
from orlib.simulation.sentences import chance
from orlib.studies.what_if.scenarios import read_scenarios
from orlib.workspace import offers
from orlib.workspace.decisions import Answer, circumstances
from orlib.workspace.edits import Draft
from orlib.workspace.record import CallMade, Record
from orlib.workspace.scenario import MADE_BY_HAND, Scenario
from orlib.workspace.settings import BY_NAME, changed_settings, differences, value_at
from orlib.workspace.snapshot import Snapshot
from orlib.workspace.what_ifs import AskedWhatIf

_LONGEST_REASON = 500


def _flagged(action: str, is_broken: object) -> str:
    """Return the log's words for an action, with a warning if it breaks a rule."""
    return f"{action} (it breaks a rule)" if is_broken else action


def after_accepting(state: Snapshot, name: str | None, anyway: bool) -> Snapshot:
    """Return the state after announcing the named schedule, or the one in view.

    A harmful schedule needs `anyway`. The log then says so, and names each deadline at more risk.
    """
    scenario = state.scenario if name is None else state.scenario.showing(name)
    name, shown = scenario.shown_name, scenario.shown
    question = scenario.question
    if (question.date, question.cases.origin.name) != (
        state.view.date,
        state.today.cases.origin.name,
    ):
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
    return draft.decided(action, announces=True, is_harmful=is_harmful, chosen=chosen)


def after_taking_all(state: Snapshot) -> Snapshot:
    """Return the state after making all of the advised changes."""
    advice, draft = state.today.advice, Draft(state)
    taken = offers.offers_of(advice)
    draft.make(advice.evidence.schedule)
    answers = tuple(map(Answer, taken.values()))
    return draft.decided("Took the advice", announces=True, answers=answers)


def after_taking(state: Snapshot, case: str) -> Snapshot:
    """Return the state after making only the change that is advised for one case."""
    advice, draft = state.today.advice, Draft(state)
    step = offers.step_about(advice, case)
    draft.make(alone := advice.evidence.alone(step))
    promised = advice.evidence.play_alone(alone).after.likely_start(step[0].case)
    answer = Answer(replace(offers.offers_of(advice)[step[0].case], promised=promised))
    return draft.decided("Took an advised change", announces=True, answers=(answer,))


def after_refusing(state: Snapshot, case: str, reason: str) -> Snapshot:
    """Return the state after turning down the change that is advised for one case."""
    advice, draft = state.today.advice, Draft(state)
    if len(reason := " ".join(str(reason).split())) > _LONGEST_REASON:
        raise InputError.of("The reason is too long", f"Use {_LONGEST_REASON} characters at most.")
    step = offers.step_about(advice, case)
    refusal = offers.refusal_of(advice.evidence.alone(step), step[0].case)
    (row,) = (row for row in advice.day.cases if row.id == refusal.case)
    answer = Answer(offers.offers_of(advice)[row.id], refusal, reason, circumstances(row))
    draft.mention(row.id)
    return draft.decided("Refused an advised change", answers=(answer,))


def after_placing(state: Snapshot, placements: Placements, rank: int) -> Snapshot:
    """Return the state after putting an emergency at the place with a given rank, from 1."""
    if not 1 <= rank <= len(places := placements._places):
        raise InputError.of(f"There is no place {rank}", f"Give 1 to {len(places)}.")
    place, emergency = places[rank - 1], placements.day.by_id[placements.case].case
    is_new = placements.case not in state.today.day.by_id
    draft = Draft(state, replace(emergency, moved_from=None) if is_new else None)
    if draft.day.by_id[placements.case].case.pinned:
        draft.unpin(draft.day.by_id[placements.case])
    draft.make(place.schedule)
    action = _flagged(f"Placed an emergency in {the_room(place.room)}", not place.meets_rules)
    decided = draft.decided(action, announces=True, chosen=(placements.case,))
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


def after_setting_prices(state: Snapshot, prices: Prices, action: str) -> Snapshot:
    """Return the state with some of the concerns' prices changed, or raise `InputError`."""
    tables = as_settings(prices)
    return after_changing_settings(state, state.standing.hospital.replace(**tables), action, tables)


def after_keeping(state: Snapshot, name: str, kept: Scenario | AskedWhatIf) -> Snapshot:
    """Return the state with a scenario or a what-if kept by name, or raise `InputError`."""
    if not (name := name.strip()):
        raise InputError.of("A scenario needs a name", "Type one first.")
    other, names = (
        ("what-if", state.what_ifs) if isinstance(kept, Scenario) else ("scenario", state.kept)
    )
    if name in names:
        remedy = f"Choose another name, or forget that {other} first."
        raise InputError.of(f"There is a {other} {quoted(name)} already", remedy)
    if isinstance(kept, Scenario):
        return state.updated(kept={**state.kept, name: kept.kept()})
    read_scenarios({name: kept.changes}, kept.past.cases, kept.past.hospital)
    return state.updated(what_ifs={**state.what_ifs, name: kept})


def after_recalling(state: Snapshot, name: str, kept: Scenario) -> Snapshot:
    """Return the state with the settings, view and schedules of the kept scenario `name`."""
    question, view = kept.question, state.view
    if question.date in state.listed.cases.dates and (question.date, question.at) != (
        view.date,
        view.at,
    ):
        view = replace(view, date=question.date, at=question.at, follows=None)
    switches = ("known_ends", "keep_order", "certain")
    view = replace(view, **{switch: getattr(question, switch) for switch in switches})
    state = after_changing_settings(
        state.updated(view=view), question.hospital, "Went back to a kept scenario"
    )
    question = replace(question, todays_prices=state.picked.todays_prices)
    if question.is_same_as(state.picked):
        return replace(state, scenario=replace(kept, question=state.picked))
    return replace(state, scenario=replace(kept, recalled=name))


def after_ticking_off(state: Snapshot, cases: Sequence[str], is_done: bool) -> Record:
    """Return the record with the calls about some cases marked as made; by default all calls.

    If `is_done` is false, the last call made about each case is taken off the record instead.
    """
    made = state.record.calls
    if not is_done:
        last = {call.told.case: call for call in state.calls_made}
        undone = [last[case] for case in _among(cases, last, "has been ticked off")]
        remaining = tuple(call for call in made if all(call is not other for other in undone))
        return replace(state.record, calls=remaining)
    due = {call.case: call.now for call in state.calls()}
    key, date = state.listed.key, state.view.date
    now = state.today.day.now or 0
    new = (CallMade(key, date, now, due[case]) for case in _among(cases, due, "is to be made"))
    return replace(state.record, calls=(*made, *new))


def _among(cases: Sequence[str], calls: Mapping[str, object], ending: str) -> list[str]:
    """Return the given cases without repeats, or all cases in `calls` if none is given.

    A case that is not in `calls` raises `InputError`, whose message ends with `ending`.
    """
    for case in map(str, cases):
        if case not in calls:
            remedy = suggest(case, calls) if calls else ""
            raise InputError.of(f"No call about {quoted(case)} {ending}", remedy)
    return list(dict.fromkeys(map(str, cases or calls)))
