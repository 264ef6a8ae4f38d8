"""The settings that stand: the hospital file, with the changes that people made to it."""

from __future__ import annotations

import copy
import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

from orlib.errors import InputError
from orlib.model.hospital import Hospital
from orlib.model.settings import UNDATED
from orlib.workspace.decisions import Decision, Setting
from orlib.workspace.facts import HospitalFacts
from orlib.workspace.record import Notice

BY_NAME = ("weekdays", "rooms", "surgeons", "instruments")
"""The tables that hold a further table for each name, such as `[rooms.3]`."""
Values = dict[tuple[str, ...], Any]
"""Some settings' values by their paths, such as `("recovery", "beds")`. `None` is the default."""


def value_at(tables: Mapping[str, Any], path: Iterable[str]) -> Any:
    """Return the value at a path of keys in nested tables, or `None` if there is none."""
    value: Any = tables
    for key in path:
        value = value.get(key) if isinstance(value, Mapping) else None
    return value


def differences(old: Hospital, new: Hospital) -> Values:
    """Return the path and the new value of each setting that differs between two hospitals."""

    def within(path: tuple[str, ...], was: Any, now: Any) -> Iterator[tuple[tuple[str, ...], Any]]:
        is_table = len(path) < 2 or (len(path) == 2 and path[0] in BY_NAME)
        if is_table and isinstance(was or {}, dict) and isinstance(now, dict) and (was or now):
            for key in {**(was or {}), **now}:
                yield from within((*path, key), (was or {}).get(key), now.get(key))
        elif was != now:
            yield path, now

    return dict(within((), old.to_dict(), new.to_dict()))


def changed_settings(values: Values, file: Hospital) -> tuple[Setting, ...]:
    """Return a `Setting` for each path and value, noting what the hospital file says there."""
    in_file = file.to_dict()
    return tuple(Setting(path, value, (value_at(in_file, path),)) for path, value in values.items())


def with_team(hospital: Hospital, room: str, date: dt.date | None, has_a_team: bool) -> Hospital:
    """Return the settings in which a room has a team on one date, or has none."""
    settings = hospital.to_dict().get("rooms", {}).get(room, {})
    dates = {**settings.get("staffed_on", {}), str(date or UNDATED): has_a_team}
    return hospital.replace(rooms={room: {**settings, "staffed_on": dates}})


@lru_cache(maxsize=16)
def with_changes(
    facts: HospitalFacts, decisions: tuple[Decision, ...]
) -> tuple[Hospital, tuple[Notice, ...]]:
    """Return the hospital file's settings with the decisions applied, and any notices.

    The file overrules a change if that setting was edited in the file afterwards, or if the change
    would make the settings invalid. Each change that is overruled gets a notice.
    """
    if not decisions:
        return facts.hospital, ()
    in_file, notices = facts.hospital.to_dict(), dict[tuple[str, ...], Notice]()
    by_decision: list[list[Setting]] = []
    for decision in decisions:
        by_decision.append([])
        for setting in decision.settings:
            notices.pop(setting.path, None)
            value = value_at(in_file, setting.path)
            if setting.in_file in (None, (value,)):
                by_decision[-1].append(setting)
            elif value != setting.value and setting.path[0] != "sources":
                notices[setting.path] = _overruled(setting, "has changed")
    hospital = facts.hospital
    try:
        hospital = with_settings(hospital, (setting for group in by_decision for setting in group))
    except InputError:
        # Apply one decision at a time, to leave out only those that are invalid.
        for group in by_decision:
            try:
                hospital = with_settings(hospital, group)
            except InputError:
                notices |= {setting.path: _overruled(setting, "rules out") for setting in group}
    return hospital, tuple(notices.values())


def _overruled(setting: Setting, verb: str) -> Notice:
    """Return the notice that the hospital file overrules a setting made in the workbench."""
    name = ".".join(setting.path)
    return Notice(f"The hospital file {verb} {name}, so the value that was set here is not used.")


def with_settings(hospital: Hospital, settings: Iterable[Setting]) -> Hospital:
    """Return a hospital with some settings changed, or raise `InputError`."""
    tables = copy.deepcopy(hospital.to_dict())
    for setting in settings:
        *parents, key = setting.path
        table = tables
        for parent in parents:
            table = table.setdefault(parent, {})
        if setting.value is None:
            table.pop(key, None)
        else:
            table[key] = copy.deepcopy(setting.value)
    return Hospital.from_dict(tables)
