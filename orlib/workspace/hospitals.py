"""Keeping hospitals apart, since a list belongs with its way of reading, fit and decisions."""

from __future__ import annotations

from collections.abc import Hashable, Iterable

import polars as pl

from orlib.errors import InputError, listed
from orlib.files.columns import is_as_orlib_writes
from orlib.files.loading import SAMPLE
from orlib.model.caselist import CaseList
from orlib.model.hospital import Hospital
from orlib.model.names import folded
from orlib.workspace.facts import case_keys
from orlib.workspace.snapshot import Snapshot

WAY_OF_READING = ("columns", "export", "statuses")
"""The tables of settings that only say how the export is read."""
_ENOUGH_SURGEONS = 3
"""With so many in each of two lists, it is no chance that they share none."""


def _names(cases: CaseList, *columns: str) -> set[str]:
    names = pl.concat([cases.in_minutes[column] for column in columns])
    return {*map(folded, names.drop_nulls().unique())}


def _mostly_among(names: Iterable[Hashable], known: Iterable[Hashable]) -> bool:
    """Return whether at least half of the smaller of two sets of names is in the other."""
    ours, theirs = {*names}, {*known}
    return 2 * len(ours & theirs) >= min(len(ours), len(theirs))


def are_settings_of(hospital: Hospital, cases: CaseList) -> bool:
    """Return whether settings may be those of a list: they name its rooms, or none at all."""
    return _mostly_among(_names(cases, "room", "planned_room"), map(folded, hospital.rooms))


def has_other_rooms(state: Snapshot, cases: CaseList) -> bool:
    """Return whether most of a list's rooms are strange to the list and the settings in use."""
    older, hospital = state.listed.cases, state.standing.hospital
    known = _names(older, "room", "planned_room")
    known |= {*map(folded, hospital.rooms)} if are_settings_of(hospital, older) else set()
    is_ours = _mostly_among(_names(cases, "room", "planned_room"), known)
    return older.origin.name != SAMPLE and not is_ours


def why_another_hospital(state: Snapshot, cases: CaseList) -> str | None:
    """Return why a list may be another hospital's than the one in use, or `None` if it is not.

    Many hospitals call their rooms 1 to 8, so the surgeons and the export's headers count too.
    """
    older = state.listed.cases
    if has_other_rooms(state, cases):
        rooms = cases.in_minutes["room"].drop_nulls().unique().sort()
        return f"its rooms, such as {listed(rooms[:2])}, are new"
    old_rows, new_rows = (case_keys(one, "planned_start") for one in (older, cases))
    if older.origin.name == SAMPLE or _mostly_among(old_rows, new_rows):
        return None
    ours, theirs = (_names(one, "surgeon") for one in (older, cases))
    ours |= {*map(folded, state.standing.hospital.surgeons)}
    if ours & theirs:
        return None
    if min(len(ours), len(theirs)) >= _ENOUGH_SURGEONS:
        return "it has none of the same surgeons"
    known, headers = state.standing.hospital.export.headers, cases.origin.export.headers
    is_known = is_as_orlib_writes(headers) or _mostly_among(headers, known)
    return None if is_known else "its headers are new"


def refuse_other_rooms(state: Snapshot, cases: CaseList, remedy: str) -> None:
    """Raise `InputError` if a list's rooms show that it is another hospital's."""
    if has_other_rooms(state, cases):
        problem = f"it may be another hospital's list, since {why_another_hospital(state, cases)}"
        raise InputError.of(problem, remedy, cases.origin.name)
