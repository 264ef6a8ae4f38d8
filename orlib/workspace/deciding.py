"""The decisions that answer advice, a schedule or a scenario. Each gives the state that follows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from orlib.errors import InputError, quoted, suggest
from orlib.model.hospital import Hospital
from orlib.model.names import the_room
from orlib.results.placements import Placements
from orlib.results.scored import ScoredSchedule
from orlib.workspace import offers
from orlib.workspace.decisions import Answer, circumstances
from orlib.workspace.edits import Draft
from orlib.workspace.record import CallMade, Record
from orlib.workspace.scenario import OWN, Scenario
from orlib.workspace.settings import BY_NAME, changed_settings, differences, value_at
from orlib.workspace.snapshot import Snapshot

_LONGEST_REASON = 500


def _breaking(action: str, is_broken: object) -> str:
    return f"{action} (it breaks a rule)" if is_broken else action


def accepting(state: Snapshot, name: str | None) -> Snapshot:
    scenario = state.scenario if name is None else state.scenario.showing(name)
    name, shown, asked = scenario.shown_name, scenario.shown, scenario.question
    if (asked.date, asked.cases.origin.name) != (state.view.date, state.today.cases.origin.name):
        raise InputError.of("This scenario is of another list", "Open that list first.")
    if name == "standing" and scenario.room is not None:
        shown = ScoredSchedule(shown.day, shown.starts, frozenset({scenario.room}))
    draft = Draft(state.but(scenario=Scenario(state.picked, scenario.room)))
    draft.announce(shown)
    action = f"Accepted {name}" + ("" if name == OWN else f" for {scenario.scope}")
    chosen = tuple(scenario.moves or ()) if name == OWN else ()
    return draft.decided(_breaking(action, shown.own_clashes), announces=True, chosen=chosen)


def taking_all(state: Snapshot) -> Snapshot:
    advice, draft = state.today.advice, Draft(state)
    taken = offers.offers_of(advice)
    draft.make(advice.changes, taken)
    answers = tuple(map(Answer, taken.values()))
    return draft.decided("Took the advice", announces=True, answers=answers)


def taking(state: Snapshot, case: str) -> Snapshot:
    advice, draft = state.today.advice, Draft(state)
    changes = offers.by_itself(advice, offers.step_about(advice, case))
    draft.make(changes, [changes[0].case])
    promised = advice.evidence.play_alone(changes).after.likely_start(changes[0].case)
    answer = Answer(replace(offers.offers_of(advice)[changes[0].case], promised=promised))
    return draft.decided("Took an advised change", announces=True, answers=(answer,))


def refusing(state: Snapshot, case: str, reason: str) -> Snapshot:
    advice, draft = state.today.advice, Draft(state)
    if len(reason := " ".join(str(reason).split())) > _LONGEST_REASON:
        raise InputError.of("The reason is too long", f"Use {_LONGEST_REASON} characters at most.")
    refusal = offers.refusal_of(
        advice.day, offers.by_itself(advice, offers.step_about(advice, case))
    )
    (row,) = (row for row in advice.day.cases if row.id == refusal.case)
    answer = Answer(offers.offers_of(advice)[row.id], refusal, reason, circumstances(row))
    draft.mention(row.id)
    return draft.decided("Refused an advised change", answers=(answer,))


def placing(state: Snapshot, found: Placements, rank: int) -> Snapshot:
    if not 1 <= rank <= len(places := found._places):
        raise InputError.of(f"There is no place {rank}", f"Give 1 to {len(places)}.")
    place, emergency = places[rank - 1], found.day.by_id[found.case].case
    is_new = found.case not in state.today.day.by_id
    draft = Draft(state, replace(emergency, moved_from=None) if is_new else None)
    if draft.day.by_id[found.case].case.pinned:
        draft.unpin(draft.day.by_id[found.case])
    draft.make(place.changes, [found.case], sets_order=True)
    action = _breaking(f"Placed an emergency in {the_room(place.room)}", not place.meets_rules)
    decided = draft.decided(action, announces=True, chosen=(found.case,))
    return decided.but(scenario=Scenario(decided.picked, place.room))


def setting(
    state: Snapshot, hospital: Hospital, action: str, given: Mapping[str, Mapping[str, Any]] = {}
) -> Snapshot:
    """A value that is `given` counts as the user's, even if the hospital file has it too."""
    values, settings = dict(differences(state.standing.hospital, hospital)), hospital.to_dict()
    for path in ((t, str(key)) for t, table in given.items() if t not in BY_NAME for key in table):
        values[path] = value_at(settings, path)
    changed = changed_settings(values.items(), state.settings.hospital)
    decided = Draft(state).decided(action, settings=changed)
    if any(path[-1] in ("open", "close") for path in values):
        # Hours that are taken from the list can contradict the new ones too.
        Hospital.from_dict(decided.today.day.hospital.to_dict())
    return decided


def recalling(state: Snapshot, name: str, kept: Scenario) -> Snapshot:
    asked, view = kept.question, state.view
    if asked.date in state.listed.cases.dates and (asked.date, asked.at) != (view.date, view.at):
        view = replace(view, date=asked.date, at=asked.at, follows=None)
    view = replace(view, known_ends=asked.known_ends, keep_order=asked.keep_order)
    state = setting(state.but(view=view), asked.hospital, "Went back to a kept scenario")
    if asked.is_as(state.picked):
        return replace(state, picked=asked, scenario=kept)
    return replace(state, scenario=replace(kept, recalled=name))


def ticking_off(state: Snapshot, cases: Sequence[str], is_done: bool) -> Record:
    made = state.record.calls
    if not is_done:
        last = {call.told.case: call for call in state.calls_made}
        back = [last[case] for case in _among(cases, last, "has been ticked off")]
        return replace(state.record, calls=tuple(c for c in made if all(c is not b for b in back)))
    due = {call.case: call.now for call in state.calls()}
    key, date, now = state.listed.key, state.view.date, state.today.day.now or 0
    new = (CallMade(key, date, now, due[case]) for case in _among(cases, due, "is to be made"))
    return replace(state.record, calls=(*made, *new))


def _among(cases: Sequence[str], calls: Mapping[str, object], state: str) -> list[str]:
    for case in map(str, cases):
        if case not in calls:
            remedy = suggest(case, calls) if calls else ""
            raise InputError.of(f"No call about {quoted(case)} {state}", remedy)
    return list(dict.fromkeys(map(str, cases or calls)))
