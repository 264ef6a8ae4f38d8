"""The hospital's settings: one class per table of the hospital file."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from operator import attrgetter
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError
from pydantic_core import ErrorDetails

from orlib.errors import BadValueError, Fault, InputError, suggest
from orlib.model.arrivals import MOST_A_DAY, Arrivals, Ranges
from orlib.model.arrivals import spans as spans_of
from orlib.model.clock import clock
from orlib.model.curve import Percentiles, Roster
from orlib.model.names import folded
from orlib.model.settings import (
    WEEKDAYS,
    Amount,
    Bias,
    Count,
    Date,
    Delay,
    Flag,
    GridStep,
    HeaderText,
    Length,
    Minutes,
    Name,
    NameList,
    SettingsTable,
    Spread,
    Staff,
    Steps,
    Teams,
    Time,
    Weekday,
    Within,
    Zone,
    any_case,
    steps,
    time,
)

FORMAT = 1

Source = Literal["list", "room", "queue"]
"""Where a room gets a case from: its own list, another room, or the cases that had no room."""


class DaySettings(SettingsTable):
    step: GridStep = 15
    open: Time | None = None
    close: Time | None = None
    last_start: Time = time("21:00")
    last_end: Time | None = None
    turnover: Minutes = 0
    notice: Minutes = 15
    max_break: Minutes = 60
    induction: Minutes = 15
    reversal: Minutes = 15
    cancellation_cost: Amount = 100
    max_forward: Minutes | None = None
    """How long before its planned start an elective can be ready at the earliest."""
    queues: NameList = ()
    """Names in a list's room columns that are no rooms: their cases are not yet placed."""
    time_zone: Zone | None = None

    def is_queue(self, name: str | None) -> bool:
        return name is not None and folded(name) in _folded_names(self.queues)


class Hours(SettingsTable):
    """What is left out is as the next less specific table has it."""

    open: Time | None = None
    close: Time | None = None
    last_end: Time | None = None
    closed: Flag | None = None


class RoomSettings(Hours):
    anaesthetist: Name | None = None
    specialties: NameList | None = None
    site: Name | None = None
    standby: Flag | None = None
    """Whether it is staffed for emergencies even on a day when it has no list."""
    only_emergencies: Flag | None = None
    """Whether no elective may be moved to it."""
    staffed_on: dict[Date, Flag] | None = None
    """The days for which a coordinator has opened the room, or closed it."""
    weekdays: dict[Weekday, Hours] | None = None


class Emergencies(SettingsTable):
    preparation: Minutes = 0
    """How long after its arrival an emergency can be in a room."""
    max_extra_wait: Minutes = 60
    """Advice makes no emergency wait longer than this more, unless that serves a deadline."""


class WeekdayStaffing(SettingsTable):
    teams: Teams | None = None


class SiteStaffing(WeekdayStaffing):
    weekdays: dict[Weekday, WeekdayStaffing] | None = None


class Staffing(SiteStaffing):
    """How many rooms can work at once. What stands outside `sites` holds for each site."""

    sites: dict[Name, SiteStaffing] | None = None

    def teams_at(self, site: str, date: dt.date | None) -> Roster | None:
        """A site's teams on a day, from the most specific table. `None` means no limit."""
        weekday = WEEKDAYS[date.weekday()] if date else ""
        for table in self._tables_for(site):
            today = (table.weekdays or {}).get(weekday, WeekdayStaffing())
            if teams := today.teams or table.teams:
                return teams
        return None

    def limits(self, site: str) -> bool:
        """Whether a site's teams are given for any day."""
        return any(table.teams or table.weekdays for table in self._tables_for(site))

    def _tables_for(self, site: str) -> list[SiteStaffing]:
        sites = self.sites or {}
        return [*(sites[name] for name in sites if folded(name) == folded(site)), self]


class Surgeon(SettingsTable):
    start: Time | None = None
    end: Time | None = None


class InstrumentSet(SettingsTable):
    copies: Count
    reprocessing: Minutes


class Lengths(SettingsTable):
    """Of one procedure or specialty. What it leaves out is as for all cases."""

    bias: Bias | None = None
    spread: Spread | None = None
    minutes: Length | None = None


class Durations(SettingsTable):
    bias: Bias = 1.0
    spread: Spread = 0.35
    minutes: Length | None = None
    """The expected length of a case for which the list has none."""
    specialties: dict[Name, Lengths] = Field(default_factory=dict)
    procedures: dict[Name, Lengths] = Field(default_factory=dict)

    def setting(self, key: str, procedure: str | None, specialty: str | None) -> Any:
        """The procedure's `bias`, `spread` or `minutes`; else the specialty's; else the overall."""
        names = (folded(name or "") for name in (procedure, specialty))
        tables = (*map(dict.get, self._by_folded_name, names), self)
        return next((v for t in tables if (v := getattr(t, key, None)) is not None), None)

    @cached_property
    def _by_folded_name(self) -> list[dict[str, Lengths]]:
        tables = (self.procedures, self.specialties)
        return [{folded(name): own for name, own in table.items()} for table in tables]


class Delays(SettingsTable):
    first_case: Delay | None = None
    turnover: Delay | None = None
    """On a played day, this takes the place of `[day] turnover`."""
    moved_turnover: Delay | None = None
    """The turnover before a case that comes from another room, where that is longer."""
    queue_turnover: Delay | None = None
    """The turnover before a case that had no room. It is `moved_turnover` unless it is set."""
    turnover_factors: dict[Name, Amount] = Field(default_factory=dict)
    """By room: how much longer or shorter the turnover after a case of its list is."""
    starts_earlier: Minutes | None = None
    """Like the next three, a margin on one side of a forecast's 80% ranges."""
    starts_later: Minutes | None = None
    ends_earlier: Minutes | None = None
    ends_later: Minutes | None = None

    def turnover_before(self, source: Source) -> Percentiles | None:
        """The turnover before a case from there, or `None` if it has none of its own."""
        if source == "queue":
            return self.queue_turnover or self.moved_turnover
        return self.moved_turnover if source == "room" else None

    def turnover_factor(self, room: str | None) -> float:
        return min(self._factors_by_folded_name.get(folded(room or ""), 1.0), 10)

    @cached_property
    def _factors_by_folded_name(self) -> dict[str, float]:
        return {folded(name): factor for name, factor in self.turnover_factors.items()}


class OutcomePrices(SettingsTable):
    emergency_hour: Amount = 0.18
    missed_deadline: Amount = 4
    new_time: Amount = 0.01
    room_change: Amount | None = None
    """Without a price, electives keep their rooms."""
    change: Amount = 0.03
    """Every change costs this on top of its other prices, and a change of room twice this."""
    held_hour: Amount = 0.3


class Priorities(SettingsTable):
    patient: Amount = 0.08
    ward: Amount = 0.11
    holding: Amount = 1.0
    assistants: Amount = 0.5
    recovery: Amount = 0.29
    radiology: Amount = 0.56
    pathology: Amount = 1.0
    logistics: Amount = 0.62


class Patient(SettingsTable):
    earlier: Steps = steps({30: 0.3, 60: 1, 120: 2})
    later: Steps = steps({15: 0.5, 30: 1, 60: 2, 120: 4, 180: 6})
    emergency_wait: Steps = steps({})


class Ward(SettingsTable):
    penalty: Steps = steps({15: 0.5, 30: 1, 60: 2, 120: 3})


def _capacity(beds: int | None, nurses: Roster | None, per_nurse: float) -> Roster:
    most = math.inf if beds is None else beds
    if nurses is None or per_nurse == math.inf:
        return Roster.constant(most)
    # The nudge keeps 3 nurses times 20/15 at 4, whichever way the division rounds.
    cared_for = (math.floor(count * per_nurse + 1e-9) for count in nurses.counts)
    return Roster(nurses.times, tuple(min(most, patients) for patients in cared_for))


class Holding(SettingsTable):
    beds: Count | None = None
    nurses: Staff | None = None
    stay: Minutes = 15
    preparation: Minutes = 15
    penalty_from: Time | None = None
    penalty: Steps = steps({3: 1, 4: 3})

    @property
    def capacity(self) -> Roster:
        per_nurse = self.stay / self.preparation if self.preparation else math.inf
        return _capacity(self.beds, self.nurses, per_nurse)


class Assistants(SettingsTable):
    overtime: Annotated[Literal["finish", "busy"], BeforeValidator(any_case)] = "finish"
    penalty: Steps = steps({0: 0.6, 30: 1.5, 60: 3, 120: 6, 180: 10})


class Recovery(SettingsTable):
    beds: Count | None = None
    nurses: Staff | None = None
    patients_per_nurse: Amount = 3
    min_stay: Minutes = 45
    penalty: Steps = steps({4: 0.5, 5: 1, 6: 2, 7: 4})

    @property
    def capacity(self) -> Roster:
        return _capacity(self.beds, self.nurses, self.patients_per_nurse)


class Radiology(SettingsTable):
    radiologists: Count = 2
    break_minutes: Minutes = 45
    penalty: Steps = steps({150: 1, 200: 2, 300: 3})


class Pathology(SettingsTable):
    close: Time = time("16:30")
    examination: Minutes = 30
    penalty: Steps = steps({0: 0.7, 30: 1.5, 60: 3})


class Logistics(SettingsTable):
    swap_cost: Amount = 10


@dataclass(frozen=True)
class _Remarks:
    """What a file's comments say. Two hospitals with the same settings are equal all the same."""

    guessed: tuple[str, ...] = field(default=(), compare=False)


class Hospital(SettingsTable):
    """A hospital's settings, by table and key as in its file: `hospital.day.step`.

    `Hospital()` has every default, and `replace` gives a changed copy.
    """

    format: Count = FORMAT
    day: DaySettings = Field(default_factory=DaySettings)
    weekdays: dict[Weekday, Hours] = Field(default_factory=dict)
    rooms: dict[Name, RoomSettings] = Field(default_factory=dict)
    staffing: Staffing = Field(default_factory=Staffing)
    emergencies: Emergencies = Field(default_factory=Emergencies)
    surgeons: dict[Name, Surgeon] = Field(default_factory=dict)
    instruments: dict[Name, InstrumentSet] = Field(default_factory=dict)
    durations: Durations = Field(default_factory=Durations)
    delays: Delays = Field(default_factory=Delays)
    arrivals: Arrivals = Field(default_factory=Arrivals)
    ranges: Ranges = Field(default_factory=Ranges)
    outcome: OutcomePrices = Field(default_factory=OutcomePrices)
    priorities: Priorities = Field(default_factory=Priorities)
    patient: Patient = Field(default_factory=Patient)
    ward: Ward = Field(default_factory=Ward)
    holding: Holding = Field(default_factory=Holding)
    assistants: Assistants = Field(default_factory=Assistants)
    recovery: Recovery = Field(default_factory=Recovery)
    radiology: Radiology = Field(default_factory=Radiology)
    pathology: Pathology = Field(default_factory=Pathology)
    logistics: Logistics = Field(default_factory=Logistics)
    urgency: dict[Name, Within] = Field(default_factory=dict)
    columns: dict[Name, HeaderText] = Field(default_factory=dict)
    _remarks: _Remarks = PrivateAttr(_Remarks())

    @classmethod
    def from_dict(cls, settings: Mapping[str, Any]) -> Hospital:
        """Settings laid out as in the file. Raises `InputError` with all that is wrong."""
        version = settings.get("format")
        if isinstance(version, int) and version > FORMAT:
            remedy = f"This orlib reads format {FORMAT}; install a newer one."
            raise InputError([Fault("too new", remedy, column="format", value=str(version))])
        try:
            hospital = cls.model_validate(settings)
        except ValidationError as error:
            raise InputError(
                replace(_fault(own), code="bad setting") for own in error.errors()
            ) from None
        if faults := list(_contradictions(hospital)):
            raise InputError(replace(fault, code="bad setting") for fault in faults)
        return hospital

    def to_dict(self) -> dict[str, Any]:
        """Every setting that has a value, laid out as in the file."""
        return self.model_dump(exclude_none=True)

    def replace(self, **tables: Mapping[Any, Any]) -> Hospital:
        """A copy with some keys changed, as in `replace(day={"step": 5})`. `None` unsets a key."""
        settings = self.to_dict()
        for table, changes in tables.items():
            if not isinstance(changes, Mapping):
                raise InputError.of(f"{table} is a table", f"Write {table}={{key: value}}.")
            merged = settings.get(table, {}) | {str(key): new for key, new in changes.items()}
            settings[table] = {key: value for key, value in merged.items() if value is not None}
        return with_guesses(Hospital.from_dict(settings), guesses_in(self))

    def hours(self, room: str, date: dt.date | None) -> Hours:
        """A room's on a day: each from its weekday, the room, `[weekdays]` or `[day]`, in that
        order.
        """
        own, weekday = self.rooms.get(room, RoomSettings()), date and WEEKDAYS[date.weekday()]
        today = (own.weekdays or {}).get(weekday or "", Hours())
        if today.closed is None and (today.open is not None or today.close is not None):
            today = today.model_copy(update={"closed": False})
        tables = (today, own, self.weekdays.get(weekday or ""), self.day)
        found: dict[str, Any] = {}
        for table in reversed(tables):
            found |= {
                key: value
                for key in Hours.model_fields
                if (value := getattr(table, key, None)) is not None
            }
        return Hours.model_construct(**found)

    @property
    def moving_time(self) -> int:
        """How much longer a room typically takes to get ready for a case from another room."""
        usual, moved = self.delays.turnover, self.delays.moved_turnover
        longer = moved.median - (usual.median if usual else self.day.turnover) if moved else 0
        return max(0, round(longer))

    def weight(self, stakeholder: str) -> float:
        """A stakeholder's priority."""
        weight: float = getattr(self.priorities, stakeholder)
        return weight


def guesses_in(hospital: Hospital) -> tuple[str, ...]:
    """Gives the tables and keys that `init` guessed, and that nobody has marked as checked."""
    return hospital._remarks.guessed


def with_guesses(hospital: Hospital, guessed: tuple[str, ...]) -> Hospital:
    marked = hospital.model_copy()
    marked._remarks = _Remarks(guessed)
    return marked


@lru_cache(maxsize=16)
def _folded_names(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(folded, names))


def _fault(error: ErrorDetails) -> Fault:
    path = [str(part) for part in error["loc"] if part != "[key]"]
    setting, value = ".".join(path), str(error["input"])
    if error["type"] == "extra_forbidden":
        return Fault("unknown setting", _remedy_for_unknown(path), column=setting)
    if error["type"] == "value_error":
        bad: BadValueError = error["ctx"]["error"]
        return Fault(bad.problem, bad.remedy, column=setting, value=value)
    if error["type"] == "missing":
        return Fault("not given", "Add it.", column=setting)
    if error["type"] == "literal_error":
        return Fault("not allowed", f"Write {error['ctx']['expected']}.", None, setting, value)
    return Fault("not a table", "Write it like { key = value }.", column=setting, value=value)


def _remedy_for_unknown(path: list[str]) -> str:
    *parents, key = path
    table: Any = Hospital
    for parent in parents:
        table = next((kind for kind in get_args(table) if get_origin(kind) is dict), table)
        named = get_origin(table) is dict
        table = get_args(table)[1] if named else table.model_fields[parent].annotation
        table = (
            next((kind for kind in get_args(table) if hasattr(kind, "model_fields")), table)
            if get_origin(table) is not dict
            else table
        )
    remedy = suggest(key, table.model_fields)
    homes = [
        f"[{name}]"
        for name, about in Hospital.model_fields.items()
        if key in getattr(about.annotation, "model_fields", ())
    ]
    return f"It belongs under {' or '.join(homes)}." if homes else remedy


def _too_many_arrivals(arrivals: Arrivals) -> Iterator[Fault]:
    week = (dt.date.min + dt.timedelta(number) for number in range(7))
    days = ([table.on(date) for table in arrivals.streams.values()] for date in week)
    most = max(sum(n + sum(s[2] for s in spans_of(hours)) for n, hours in day) for day in days)
    if most > MOST_A_DAY:
        problem = f"{most:,.0f} cases would arrive on one day, and the limit is {MOST_A_DAY}"
        yield Fault(problem, "Give per_hour as cases in one hour.", column="arrivals")
    for site, table in arrivals.streams.items():
        if sum((table.deadlines or {}).values()) > 1.001:
            setting = f"arrivals.sites.{site}.deadlines" if site else "arrivals.deadlines"
            yield Fault("the shares add up to more than 1", "Lower some.", column=setting)


def _contradictions(hospital: Hospital) -> Iterator[Fault]:
    day = hospital.day
    spans = [
        (f"day.{key}", day.open, getattr(day, key)) for key in ("close", "last_start", "last_end")
    ]
    for name, room in hospital.rooms.items():
        opens = day.open if room.open is None else room.open
        for key in ("close", "last_end"):
            if (ends := getattr(room, key)) is not None:
                spans.append((f"rooms.{name}.{key}", opens, ends))
            elif room.open is not None:
                spans.append((f"rooms.{name}.{key}", opens, getattr(day, key)))
    for number, weekday in enumerate(WEEKDAYS):
        rooms = [name for name, room in hospital.rooms.items() if weekday in (room.weekdays or {})]
        for name in [*rooms, *hospital.rooms, ""] if weekday in hospital.weekdays else rooms:
            hours = hospital.hours(name, dt.date.min + dt.timedelta(number))  # That is a Monday.
            table = f"rooms.{name}.weekdays" if name in rooms else "weekdays"
            if not hours.closed:
                spans.append((f"{table}.{weekday}.close", hours.open, hours.close))
    spans += [(f"surgeons.{name}.end", s.start, s.end) for name, s in hospital.surgeons.items()]
    for setting, begins, ends in dict.fromkeys(spans):
        if begins is not None and ends is not None and ends < begins:
            remedy = 'Use the 24-hour clock, and "25:00" for one o\'clock at night.'
            yield Fault(f"before the start at {clock(begins)}", remedy, None, setting, clock(ends))

    yield from _too_many_arrivals(hospital.arrivals)
    named = ("rooms", "staffing.sites", "arrivals.sites", "surgeons", "instruments")
    for table in (*named, "durations.specialties", "durations.procedures"):
        names = attrgetter(table)(hospital) or ()
        first: dict[str, str] = {}
        for name in names:
            if first.setdefault(folded(name), name) != name:
                yield Fault("given twice", "Keep one spelling.", column=table, value=name)
