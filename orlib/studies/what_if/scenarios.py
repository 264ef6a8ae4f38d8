"""Reading and checking scenarios, and the settings that each one gives."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby, pairwise, product
from os import PathLike
from typing import Annotated, Any

from pydantic import Field, ValidationError

from orlib.errors import Fault, InputError, quoted, suggest
from orlib.files.disk import FilePath, blaming, name_of
from orlib.files.hospital_file import parse_toml, read_toml_text
from orlib.model.assumptions import with_assumptions
from orlib.model.caselist import CaseList
from orlib.model.clock import DAY
from orlib.model.curve import Percentiles
from orlib.model.hospital import Hospital
from orlib.model.names import folded
from orlib.model.rooms import ROOMS_A_DAY
from orlib.model.settings import WEEKDAYS, Flag, NameList, SettingsTable
from orlib.studies.unnamed import Unnamed

Scenarios = Mapping[str, Mapping[str, Any]] | FilePath
Tables = dict[str, Any]
MoreTeams = Mapping[tuple[str, int, int, int], list[str]]
"""By site, start, end and number of teams added or taken away, the weekdays on which that holds."""

TODAY = "today's settings"
MOST_SCENARIOS = 50
_EXAMPLE = 'Begin each scenario with its name, as in ["Two more beds"], and put its changes below.'
_TURNOVERS = ("turnover", "moved_turnover", "queue_turnover")
_A_SMALL_CHANGE = 15
"""Where turnovers take no time, a saving of up to this many minutes gets a note, not an error."""


_Minutes = Annotated[int, Field(ge=-600, le=600, strict=True)]


class Levers(SettingsTable):
    """The changes that a scenario can make beside those to the hospital file.

    A field's description is the remedy for a value that is not allowed.
    """

    turnover_change: _Minutes = Field(0, description="Give whole minutes, such as -5.")
    closing_change: _Minutes = Field(0, description="Give whole minutes, such as 60.")
    first_cases_on_time: Flag = Field(False, description="Write true or false.")
    emergency_room: NameList = Field((), description='Give a room\'s name in quotes, such as "4".')
    emergencies_factor: Annotated[float, Field(ge=0, le=5, strict=True)] = Field(
        1, description="Give a number from 0 to 5, such as 1.2 for a fifth more."
    )


@dataclass(frozen=True)
class WhatIf:
    """One scenario, checked against a list and its hospital."""

    name: str
    levers: Levers
    tables: Tables
    """Its changes to the hospital file, with the rooms spelt as the hospital spells them."""
    more_teams: MoreTeams = field(default_factory=dict)
    """How its rosters differ from today's, if today has rosters where it does."""
    notes: tuple[str, ...] = ()
    """The warnings that go with its results, once it has been played."""

    def hospital(self, today: Hospital) -> Hospital:
        """Return today's settings with this scenario's changes, or raise `InputError`."""
        changed = today
        if self.tables:
            changed = Hospital.from_dict(_merged(today.to_dict(), self.tables, today))
        if self.levers.first_cases_on_time:
            delays = changed.delays.model_copy(update={"first_case": None})
            changed = changed.model_copy(update={"delays": delays})
        if self.levers.turnover_change:
            changed = _with_turnovers_changed(changed, self.levers.turnover_change)
        if self.levers.closing_change:
            changed = _with_closing_changed(changed, self.levers.closing_change)
        return changed

    def shown_as(self, name: str, unnamed: Unnamed) -> WhatIf:
        """Return the scenario under another name, and with no names of staff in its changes."""
        rooms = {"emergency_room": tuple(map(unnamed.label, self.levers.emergency_room))}
        levers, tables = self.levers.model_copy(update=rooms), unnamed.settings(self.tables)
        more = {(unnamed.label(key[0]), *key[1:]): days for key, days in self.more_teams.items()}
        notes = tuple(unnamed.message(note, of_cases=False) for note in self.notes)
        return WhatIf(name, levers, tables, more, notes)


def _merged(settings: Tables, changes: Mapping[str, Any], model: Any) -> Tables:
    """Return some settings with changes merged in. `model` is the same settings as an object.

    A table keeps the keys that are not changed, while a roster or a curve is replaced whole. A
    change to `None` removes its key.
    """
    merged = dict(settings)
    for typed, value in changes.items():
        key = next((name for name in settings if folded(name) == folded(typed)), typed)
        old = model.get(key) if isinstance(model, dict) else getattr(model, key, None)
        if isinstance(value, Mapping) and isinstance(old, SettingsTable | dict):
            merged[key] = _merged(settings.get(key, {}), value, old)
        elif value is None:
            merged.pop(key, None)
        else:
            merged[key] = value
    return merged


def _with_turnovers_changed(hospital: Hospital, minutes: int) -> Hospital:
    """Return the hospital with some minutes added to every turnover, and none below 0."""
    usual = hospital.usual_turnover
    if usual + minutes < 0 and (usual or -minutes > _A_SMALL_CHANGE):
        problem = f"would make the usual turnover of {usual:.0f} minutes negative"
        raise InputError([Fault(problem, "Give a smaller change.", column="turnover_change")])
    # The correction is applied first, so that it does not shrink the minutes that are added.
    corrected = {"turnover": hospital.delays.played_turnover, "turnover_share": 1.0}
    played = hospital.delays.model_copy(update=corrected)
    for key in _TURNOVERS:
        if (old := getattr(played, key)) is not None:
            new = Percentiles(old.per_cents, tuple(max(m + minutes, 0.0) for m in old.minutes))
            played = played.model_copy(update={key: new})
    day = hospital.day.model_copy(update={"turnover": max(hospital.day.turnover + minutes, 0)})
    return hospital.model_copy(update={"day": day, "delays": played})


def _with_closing_changed(table: Any, minutes: int) -> Any:
    """Return a hospital, or tables of its hours, with every closing time and last end moved."""
    if isinstance(table, dict):
        return {name: _with_closing_changed(each, minutes) for name, each in table.items()}
    changes = {}
    for key, value in table:
        if key in ("day", "rooms", "weekdays") and value:
            changes[key] = _with_closing_changed(value, minutes)
        elif key in ("close", "last_end") and value is not None:
            changes[key] = max(value + minutes, 0)
    return table.model_copy(update=changes)


def read_scenarios(source: Scenarios | None, cases: CaseList, today: Hospital) -> list[WhatIf]:
    """Read scenarios from a dictionary or a TOML file. Raise `InputError` with every fault."""
    if isinstance(source, str | PathLike):
        with blaming(name_of(source)):
            return read_scenarios(parse_toml(read_toml_text(source)), cases, today)
    if not source or not isinstance(source, Mapping):
        remedy = f"Give a file with --scenarios. {_EXAMPLE}"
        raise InputError([Fault("There is no scenario", remedy, page_remedy=_EXAMPLE)])
    if len(source) > MOST_SCENARIOS:
        raise InputError.of(f"There are {len(source)} scenarios", f"Give up to {MOST_SCENARIOS}.")
    today, _ = with_assumptions(today, cases)
    rooms = room_names(cases, today)
    scenarios, faults = [], list[Fault]()
    for name, changes in source.items():
        try:
            scenario = _scenario(str(name), changes, rooms)
            changed, _ = with_assumptions(scenario.hospital(today), cases)
            Hospital.from_dict(changed.to_dict())  # The levers too may contradict a setting.
            scenarios.append(replace(scenario, more_teams=_more_teams(today, changed)))
        except InputError as error:
            where = f"scenario {quoted(str(name))}"
            for fault in error.faults:
                faults.append(replace(fault, column=", ".join(filter(None, (where, fault.column)))))
    if faults:
        raise InputError(faults)
    return scenarios


def _more_teams(today: Hospital, changed: Hospital) -> MoreTeams:
    """Return where two hospitals' rosters differ, or nothing if only one of them has a roster."""
    found: dict[tuple[str, int, int, int], list[str]] = {}
    for site, (number, weekday) in product(changed.staffing.sites or [""], enumerate(WEEKDAYS)):
        date = dt.date.min + dt.timedelta(number)  # The first date is a Monday.
        old, new = (hospital.staffing.teams_at(site, date) for hospital in (today, changed))
        if (old is None) != (new is None):
            return {}
        times = sorted({0, *old.times, *new.times}) if old and new else []
        more = {time: round(new(time) - old(time)) for time in times if old and new}
        edges = [next(run) for _, run in groupby(times, more.__getitem__)]
        for begins, ends in pairwise([*edges, DAY]):
            if more[begins]:
                found.setdefault((site, begins, ends, more[begins]), []).append(weekday)
    return found


def room_names(cases: CaseList, hospital: Hospital) -> dict[str, str]:
    """Return the rooms of the list and of the settings, by their folded names."""
    listed = {*cases.in_minutes["planned_room"].unique(), *cases.in_minutes["room"].unique()}
    names = (*sorted(filter(None, listed)), *hospital.rooms)
    return {folded(name): name for name in names if not hospital.day.is_queue(name)}


def _scenario(name: str, changes: object, rooms: Mapping[str, str]) -> WhatIf:
    """Check one scenario's changes, and split them into levers and changes to the hospital file."""
    if not isinstance(changes, Mapping):
        raise InputError.of("this is a setting outside any scenario", _EXAMPLE)
    if not name.strip() or name == TODAY:
        raise InputError.of("this name cannot be used", "Give the scenario another.")
    tables: Tables = {}
    for dotted, value in changes.items():
        _put(tables, str(dotted).split("."), value)
    known = (*Levers.model_fields, *Hospital.model_fields)
    unknown = (key for key in tables if key not in known)
    faults = [Fault("unknown setting", _remedy(key, known), column=key) for key in unknown]
    if faults and name in known:  # With no name above it, `rooms.8.closed` is under "rooms".
        raise InputError.of("this is a setting outside any scenario", _EXAMPLE)
    given = {key: tables.pop(key) for key in Levers.model_fields if key in tables}
    try:
        levers = Levers.model_validate(given)
    except ValidationError as error:
        for key in (str(detail["loc"][0]) for detail in error.errors()):
            remedy = Levers.model_fields[key].description or ""
            faults.append(Fault("not allowed", remedy, None, key, str(given[key])))
        raise InputError(faults) from None
    named = tables.get("rooms") or {}
    if not isinstance(named, dict) or not all(isinstance(t, dict | None) for t in named.values()):
        Hospital.from_dict({"rooms": named})  # This raises an error that says what is no table.
    new = {folded(room) for room, table in named.items() if _describes_a_room(table)}
    for setting, names in (("emergency_room", levers.emergency_room), ("rooms", named)):
        for room in (room for room in names if folded(room) not in rooms.keys() | new):
            remedy = f"{suggest(room, rooms.values())} To add a room, give it standby = true."
            faults.append(Fault("there is no such room", remedy, None, setting, room))
    if faults:
        raise InputError(faults)
    if (count := len(rooms.keys() | new)) > max(ROOMS_A_DAY, len(rooms)):
        problem = f"there would be {count:,} rooms, over the limit of {ROOMS_A_DAY}"
        raise InputError([Fault(problem, "Add fewer.", column="rooms", code="too large")])
    kept = tuple(rooms.get(folded(room), room) for room in levers.emergency_room)
    by_room = {rooms.get(folded(room), room): settings for room, settings in named.items()}
    tables |= {"rooms": _with_emergency_rooms(by_room, kept)} if by_room or kept else {}
    return WhatIf(name, levers.model_copy(update={"emergency_room": kept}), tables)


def _with_emergency_rooms(rooms: Tables, kept: tuple[str, ...]) -> Tables:
    """Return the changes to `[rooms]`, with those that keep some rooms for emergencies.

    Such a room has no list, so only standing by gives it a team.
    """
    emptied = {"only_emergencies": True, "specialties": None, "closed": None}
    rooms = rooms | {room: emptied | (rooms.get(room) or {}) for room in kept}
    for room, settings in rooms.items():
        if settings and settings.get("only_emergencies") is True:
            if settings.get("closed"):
                problem = "cannot be both closed and kept for emergencies"
                raise InputError([Fault(problem, "Choose one of the two.", None, "rooms", room)])
            rooms[room] = {"standby": True} | settings
    return rooms


def _remedy(key: str, known: tuple[str, ...]) -> str:
    """Return the remedy for an unknown key: the table that it belongs in, or a similar key."""
    tables = Hospital.model_fields.items()
    homes = [name for name, about in tables if key in getattr(about.annotation, "model_fields", ())]
    if homes and key != "turnover":
        return f"Write {' or '.join(f'{home}.{key}' for home in homes)}."
    return suggest(key, known)


def _put(tables: Tables, path: list[str], value: object) -> None:
    """Set the value at a path of nested tables. A table is merged with one that is there."""
    for key in path if isinstance(value, Mapping) else path[:-1]:
        if not isinstance(tables.get(key), dict):
            tables[key] = {}
        tables = tables[key]
    if isinstance(value, Mapping):
        for name, inner in value.items():
            _put(tables, [str(name)], inner)
    else:
        tables[path[-1]] = value


def _describes_a_room(table: Tables | None) -> bool:
    """Return whether a room's table reads as adding a new room, and not as changing one."""
    keys = {"closed"} if table is None else set(table)
    is_whole = not keys or bool(keys & {"standby", "site"}) or keys >= {"open", "close"}
    return is_whole and "closed" not in keys
