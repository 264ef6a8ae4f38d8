"""Reading and checking scenarios, and the settings that each one gives."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator, Mapping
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


class Levers(SettingsTable):
    """The changes that a scenario can make beside those to the hospital file."""

    turnover_change: Annotated[int, Field(ge=-600, le=600, strict=True)] = 0
    closing_change: Annotated[int, Field(ge=-600, le=600, strict=True)] = 0
    first_cases_on_time: Flag = False
    emergency_room: NameList = ()
    emergencies_factor: Annotated[float, Field(ge=0, le=5, strict=True)] = 1


_LEVER_REMEDIES = {
    "turnover_change": "Give whole minutes, such as -5.",
    "closing_change": "Give whole minutes, such as 60.",
    "first_cases_on_time": "Write true or false.",
    "emergency_room": 'Give the name of a room in quotes, such as "4".',
    "emergencies_factor": "Give a number from 0 to 5, such as 1.2 for a fifth more.",
}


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
        changed = _with_turnovers_changed(changed, self.levers.turnover_change)
        return _with_closing_changed(changed, self.levers.closing_change)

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


def usual_turnover(hospital: Hospital) -> float:
    """Return the median of the fitted turnovers in minutes, or else `[day] turnover`."""
    fitted = hospital.delays.played_turnover
    return hospital.day.turnover if fitted is None else fitted.median


def _with_turnovers_changed(hospital: Hospital, minutes: int) -> Hospital:
    """Return the hospital with some minutes added to every turnover, and none below 0."""
    if not minutes:
        return hospital
    usual = usual_turnover(hospital)
    if usual + minutes < 0 and (usual or -minutes > _A_SMALL_CHANGE):
        problem = f"would make the usual turnover of {usual:.0f} minutes negative"
        raise InputError([Fault(problem, "Give a smaller change.", column="turnover_change")])
    # The correction is applied first, so that it does not shrink the minutes that are added.
    corrected = {"turnover": hospital.delays.played_turnover, "turnover_share": 1.0}
    played = hospital.delays.model_copy(update=corrected)
    delays = {
        key: Percentiles(old.per_cents, tuple(max(m + minutes, 0.0) for m in old.minutes))
        for key in _TURNOVERS
        if (old := getattr(played, key)) is not None
    }
    day = hospital.day.model_copy(update={"turnover": max(hospital.day.turnover + minutes, 0)})
    return hospital.model_copy(update={"day": day, "delays": played.model_copy(update=delays)})


def _with_closing_changed(hospital: Hospital, minutes: int) -> Hospital:
    """Return the hospital with every closing time and last end moved, in whichever table it is."""

    def moved(table: Any) -> Any:
        times = {key: getattr(table, key) for key in ("close", "last_end")}
        changes: Tables = {key: max(t + minutes, 0) for key, t in times.items() if t is not None}
        if weekdays := getattr(table, "weekdays", None):
            changes["weekdays"] = each_moved(weekdays)
        return table.model_copy(update=changes)

    def each_moved(tables: Mapping[str, Any]) -> Tables:
        return {name: moved(table) for name, table in tables.items()}

    if not minutes:
        return hospital
    by_name = {key: each_moved(getattr(hospital, key)) for key in ("rooms", "weekdays")}
    return hospital.model_copy(update={"day": moved(hospital.day), **by_name})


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
    tables = _nested(changes)
    known = (*Levers.model_fields, *Hospital.model_fields)
    unknown = (key for key in tables if key not in known)
    faults = [Fault("unknown setting", _remedy(key, known), column=key) for key in unknown]
    given = {key: tables.pop(key) for key in Levers.model_fields if key in tables}
    try:
        levers = Levers.model_validate(given)
    except ValidationError as error:
        wrong = (str(detail["loc"][0]) for detail in error.errors())
        faults += (Fault("not allowed", _LEVER_REMEDIES[k], None, k, str(given[k])) for k in wrong)
        raise InputError(faults) from None
    if faults := [*faults, *_unknown_rooms(levers, tables.get("rooms"), rooms)]:
        raise InputError(faults)

    if isinstance(named := tables.get("rooms", {}), dict):
        added = {*map(folded, named)} - rooms.keys()
        if added and (count := len(rooms) + len(added)) > ROOMS_A_DAY:
            problem = f"there would be {count:,} rooms, over the limit of {ROOMS_A_DAY}"
            raise InputError([Fault(problem, "Add fewer.", column="rooms", code="too large")])
        by_room = {rooms.get(folded(room), room): settings for room, settings in named.items()}
        kept = tuple(rooms.get(folded(room), room) for room in levers.emergency_room)
        for room in kept:
            settings = {"only_emergencies": True, "specialties": None, "closed": None}
            by_room[room] = settings | by_room.get(room, {})
        by_room = {room: _with_its_team(room, settings) for room, settings in by_room.items()}
        tables |= {"rooms": by_room} if by_room else {}
        levers = levers.model_copy(update={"emergency_room": kept})
    return WhatIf(name, levers, tables)


def _with_its_team(room: str, settings: Any) -> Any:
    """Return a room's settings, with `standby` added if it is kept for emergencies.

    Such a room has no list, so only standing by gives it a team.
    """
    if not isinstance(settings, dict) or settings.get("only_emergencies") is not True:
        return settings
    if settings.get("closed"):
        problem = "cannot be both closed and kept for emergencies"
        raise InputError([Fault(problem, "Choose one of the two.", None, "rooms", room)])
    return {"standby": True} | settings


def _remedy(key: str, known: tuple[str, ...]) -> str:
    """Return the remedy for an unknown key: the table that it belongs in, or a similar key."""
    tables = Hospital.model_fields.items()
    homes = [name for name, about in tables if key in getattr(about.annotation, "model_fields", ())]
    if homes and key != "turnover":
        return f"Write {' or '.join(f'{home}.{key}' for home in homes)}."
    return suggest(key, known)


def _nested(changes: Mapping[Any, Any]) -> Tables:
    """Return changes as nested tables, in which every key is text.

    For example, `{"recovery.beds": 11}` becomes `{"recovery": {"beds": 11}}`.
    """

    def plain(value: Any) -> Any:
        return {str(k): plain(v) for k, v in value.items()} if isinstance(value, Mapping) else value

    def put(table: Tables, key: str, value: Any) -> None:
        if isinstance(value, dict) and isinstance(table.get(key), dict):
            for inner in value:
                put(table[key], inner, value[inner])
        else:
            table[key] = value

    tables: Tables = {}
    for dotted, value in plain(changes).items():
        first, *rest = dotted.split(".")
        for key in reversed(rest):
            value = {key: value}
        put(tables, first, value)
    return tables


def _unknown_rooms(levers: Levers, named: object, rooms: Mapping[str, str]) -> Iterator[Fault]:
    """Yield a fault for each room that the hospital lacks, unless the scenario describes it."""
    tables = named if isinstance(named, dict) else {}
    new = {folded(room) for room, table in tables.items() if _describes_a_room(table)}
    places = [("emergency_room", room) for room in levers.emergency_room]
    for setting, room in (*places, *(("rooms", room) for room in tables)):
        if folded(room) not in rooms.keys() | new:
            remedy = f"{suggest(room, rooms.values())} To add a room, give it standby = true."
            yield Fault("there is no such room", remedy, None, setting, room)


def _describes_a_room(table: object) -> bool:
    """Return whether a room's table reads as adding a new room, and not as changing one."""
    keys = set(table) if isinstance(table, dict) else {"closed"}
    is_whole = not keys or bool(keys & {"standby", "site"}) or keys >= {"open", "close"}
    return is_whole and "closed" not in keys
