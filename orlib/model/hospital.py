"""The hospital's settings, with one class for each table of the hospital file.

`orlib/present/settings.toml` says what every key means.
"""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError

from orlib.errors import Fault, InputError
from orlib.model.arrivals import Arrivals, Ranges
from orlib.model.curve import Percentiles, Roster
from orlib.model.names import folded
from orlib.model.setting_faults import contradictions, fault_of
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
"""The newest format of the hospital file that this version of orlib reads."""

Source = Literal["list", "room", "queue"]
"""Where a case comes to a room from: that room's list, another room, or a queue for a room."""


class DaySettings(SettingsTable):
    """The `[day]` table: the hours and minutes that apply to every room."""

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
    """The most minutes before its planned start that an elective can be ready."""
    queues: NameList = ()
    """The names in a list's room columns that are not rooms, but queues for a room."""
    time_zone: Zone | None = None

    def is_queue(self, name: str | None) -> bool:
        """Return whether a name in a room column is one of the queues."""
        return name is not None and folded(name) in _folded_names(self.queues)


class Hours(SettingsTable):
    """Opening hours. A key that is left out comes from the next less specific table."""

    open: Time | None = None
    close: Time | None = None
    last_end: Time | None = None
    closed: Flag | None = None


class RoomSettings(Hours):
    """One room's entry under `[rooms]`."""

    anaesthetist: Name | None = None
    specialties: NameList | None = None
    site: Name | None = None
    standby: Flag | None = None
    """Whether the room has a team for emergencies even on a day when it has no list."""
    only_emergencies: Flag | None = None
    """Whether moving an elective to the room is forbidden."""
    staffed_on: dict[Date, Flag] | None = None
    """By date, whether a coordinator has opened the room (true) or closed it (false)."""
    weekdays: dict[Weekday, Hours] | None = None


class Emergencies(SettingsTable):
    """The `[emergencies]` table: limits on how emergencies are handled."""

    preparation: Minutes = 0
    """The minutes from an emergency's arrival until it can be in a room."""
    max_extra_wait: Minutes = 60
    """The most minutes that advice may add to an emergency's wait, except to meet a deadline."""


class WeekdayStaffing(SettingsTable):
    """How many rooms can work at once, on one weekday or on any day."""

    teams: Teams | None = None


class SiteStaffing(WeekdayStaffing):
    """How many rooms can work at once at one site."""

    weekdays: dict[Weekday, WeekdayStaffing] | None = None


class Staffing(SiteStaffing):
    """The `[staffing]` table. Teams that are given outside `sites` apply to each site apart."""

    sites: dict[Name, SiteStaffing] | None = None

    def teams_at(self, site: str, date: dt.date | None) -> Roster | None:
        """Return a site's teams on a day, from the most specific table, or `None` for no limit."""
        weekday = WEEKDAYS[date.weekday()] if date else ""
        for table in self._tables_for(site):
            today = (table.weekdays or {}).get(weekday, WeekdayStaffing())
            if teams := today.teams or table.teams:
                return teams
        return None

    def limits(self, site: str) -> bool:
        """Return whether a site's number of teams is given for any day."""
        return any(table.teams or table.weekdays for table in self._tables_for(site))

    def _tables_for(self, site: str) -> list[SiteStaffing]:
        """Return the tables that apply to a site, the most specific first."""
        sites = self.sites or {}
        return [*(sites[name] for name in sites if folded(name) == folded(site)), self]


class Surgeon(SettingsTable):
    """One surgeon's working hours, under `[surgeons]`."""

    start: Time | None = None
    end: Time | None = None


class InstrumentSet(SettingsTable):
    """One instrument set under `[instruments]`: its copies, and the minutes to sterilise one."""

    copies: Count
    reprocessing: Minutes


class Lengths(SettingsTable):
    """The lengths of one procedure or specialty. A key that is left out is as for all cases."""

    bias: Bias | None = None
    spread: Spread | None = None
    minutes: Length | None = None


class Durations(SettingsTable):
    """The `[durations]` table: how real lengths differ from booked ones."""

    bias: Bias = 1.0
    spread: Spread = 0.35
    minutes: Length | None = None
    """The expected length of a case for which the list has none."""
    specialties: dict[Name, Lengths] = Field(default_factory=dict)
    procedures: dict[Name, Lengths] = Field(default_factory=dict)

    def setting(self, key: str, procedure: str | None, specialty: str | None) -> Any:
        """Return `bias`, `spread` or `minutes` for a procedure, else its specialty, else all."""
        procedures, specialties = self._by_folded_name
        for_procedure = procedures.get(folded(procedure or ""))
        for_specialty = specialties.get(folded(specialty or ""))
        for table in (for_procedure, for_specialty, self):
            if (value := getattr(table, key, None)) is not None:
                return value
        return None

    @cached_property
    def _by_folded_name(self) -> list[dict[str, Lengths]]:
        tables = (self.procedures, self.specialties)
        return [{folded(name): lengths for name, lengths in table.items()} for table in tables]


class Delays(SettingsTable):
    """The `[delays]` table: how late first cases start and how long turnovers really take."""

    first_case: Delay | None = None
    turnover: Delay | None = None
    """The turnover on a played day, where it takes the place of `[day] turnover`."""
    moved_turnover: Delay | None = None
    """The turnover before a case that comes from another room, where that is longer."""
    queue_turnover: Delay | None = None
    """The turnover before a case that had no room. It is `moved_turnover` unless it is set."""
    turnover_factors: dict[Name, Amount] = Field(default_factory=dict)
    """By room, the factor by which the turnover after a case of its list is multiplied."""
    starts_earlier: Minutes | None = None
    """This and the next three keys each widen one side of a forecast's 80% ranges."""
    starts_later: Minutes | None = None
    ends_earlier: Minutes | None = None
    ends_later: Minutes | None = None

    def turnover_before(self, source: Source) -> Percentiles | None:
        """Return the turnover before a case from a source, or `None` if it is the usual one."""
        if source == "queue":
            return self.queue_turnover or self.moved_turnover
        return self.moved_turnover if source == "room" else None

    def turnover_factor(self, room: str | None) -> float:
        """Return a room's factor for its turnovers, which is 1 by default and at most 10."""
        return min(self._factors_by_folded_name.get(folded(room or ""), 1.0), 10)

    @cached_property
    def _factors_by_folded_name(self) -> dict[str, float]:
        return {folded(name): factor for name, factor in self.turnover_factors.items()}


class OutcomePrices(SettingsTable):
    """The `[outcome]` table: what a played day costs on top of the stakeholders' total."""

    emergency_hour: Amount = 0.18
    missed_deadline: Amount = 4
    new_time: Amount = 0.01
    room_change: Amount | None = None
    """The price of moving an elective to another room. Without one, electives are not moved."""
    change: Amount = 0.03
    """Every change costs this on top of its other prices, and a change of room twice this."""
    held_hour: Amount = 0.3


class Priorities(SettingsTable):
    """The `[priorities]` table: the weight of each stakeholder's penalty in the total."""

    patient: Amount = 0.08
    ward: Amount = 0.11
    holding: Amount = 1.0
    assistants: Amount = 0.5
    recovery: Amount = 0.29
    radiology: Amount = 0.56
    pathology: Amount = 1.0
    logistics: Amount = 0.62


class Patient(SettingsTable):
    """The `[patient]` table: the cost curves for starting early, starting late and waiting."""

    earlier: Steps = steps({30: 0.3, 60: 1, 120: 2})
    later: Steps = steps({15: 0.5, 30: 1, 60: 2, 120: 4, 180: 6})
    emergency_wait: Steps = steps({})


class Ward(SettingsTable):
    """The `[ward]` table: the cost curve for a start that moves either way."""

    penalty: Steps = steps({15: 0.5, 30: 1, 60: 2, 120: 3})


def _capacity(beds: int | None, nurses: Roster | None, per_nurse: float) -> Roster:
    """Return how many patients a unit can have through the day, given its beds and nurses."""
    most = math.inf if beds is None else beds
    if nurses is None or per_nurse == math.inf:
        return Roster.constant(most)
    # Adding 1e-9 keeps 3 nurses times 20/15 at 4 patients, whichever way the division rounds.
    cared_for = (math.floor(count * per_nurse + 1e-9) for count in nurses.counts)
    return Roster(nurses.times, tuple(min(most, patients) for patients in cared_for))


class Holding(SettingsTable):
    """The `[holding]` table: the area where patients are prepared."""

    beds: Count | None = None
    nurses: Staff | None = None
    stay: Minutes = 15
    preparation: Minutes = 15
    penalty_from: Time | None = None
    penalty: Steps = steps({3: 1, 4: 3})

    @property
    def capacity(self) -> Roster:
        """How many patients the holding area can have at once, through the day."""
        per_nurse = self.stay / self.preparation if self.preparation else math.inf
        return _capacity(self.beds, self.nurses, per_nurse)


class Assistants(SettingsTable):
    """The `[assistants]` table: how a room's overtime is counted, and its cost curve."""

    overtime: Annotated[Literal["finish", "busy"], BeforeValidator(any_case)] = "finish"
    penalty: Steps = steps({0: 0.6, 30: 1.5, 60: 3, 120: 6, 180: 10})


class Recovery(SettingsTable):
    """The `[recovery]` table: the unit where patients stay after their case."""

    beds: Count | None = None
    nurses: Staff | None = None
    patients_per_nurse: Amount = 3
    min_stay: Minutes = 45
    penalty: Steps = steps({4: 0.5, 5: 1, 6: 2, 7: 4})

    @property
    def capacity(self) -> Roster:
        """How many patients recovery can have at once, through the day."""
        return _capacity(self.beds, self.nurses, self.patients_per_nurse)


class Radiology(SettingsTable):
    """The `[radiology]` table: the staff who take X-rays during a case."""

    radiologists: Count = 2
    break_minutes: Minutes = 45
    penalty: Steps = steps({150: 1, 200: 2, 300: 3})


class Pathology(SettingsTable):
    """The `[pathology]` table: the laboratory that examines tissue."""

    close: Time = time("16:30")
    examination: Minutes = 30
    penalty: Steps = steps({0: 0.7, 30: 1.5, 60: 3})


class Logistics(SettingsTable):
    """The `[logistics]` table: the cost of two cases in a room changing order."""

    swap_cost: Amount = 10


@dataclass(frozen=True)
class _Remarks:
    """What a hospital file's comments say. It is ignored when two hospitals are compared."""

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
        """Return the hospital that has the given settings.

        Parameters
        ----------
        settings
            Tables and keys, laid out as in the hospital file. What is left out gets its default.

        Returns
        -------
        Hospital
            The checked settings.

        Raises
        ------
        InputError
            If any setting is unknown or invalid, or contradicts another.
        """
        version = settings.get("format")
        if isinstance(version, int) and version > FORMAT:
            remedy = f"This orlib reads format {FORMAT}; install a newer one."
            raise InputError([Fault("too new", remedy, column="format", value=str(version))])
        try:
            hospital = cls.model_validate(settings)
        except ValidationError as error:
            faults = [fault_of(details, Hospital) for details in error.errors()]
        else:
            faults = list(contradictions(hospital))
        if faults:
            raise InputError(replace(fault, code="bad setting") for fault in faults)
        return hospital

    def to_dict(self) -> dict[str, Any]:
        """Return every setting that has a value, laid out as in the hospital file."""
        return self.model_dump(exclude_none=True)

    def replace(self, **tables: Mapping[Any, Any]) -> Hospital:
        """Return a copy of the settings with some keys changed.

        Parameters
        ----------
        **tables
            For each table, the keys to change, as in `replace(day={"step": 5})`. A value of `None`
            gives a key its default again.

        Returns
        -------
        Hospital
            The changed copy.

        Raises
        ------
        InputError
            If a table or key is unknown, or if the new settings are invalid.
        """
        settings = self.to_dict()
        for table, changes in tables.items():
            if not isinstance(changes, Mapping):
                remedy = f"Write {table}={{key: value}}."
                raise InputError.of(f"{table} is a table, and not a single value", remedy)
            merged = settings.get(table, {}) | {str(key): new for key, new in changes.items()}
            settings[table] = {key: value for key, value in merged.items() if value is not None}
        return with_guesses(Hospital.from_dict(settings), guesses_in(self))

    def hours(self, room: str, date: dt.date | None) -> Hours:
        """Return a room's hours on a day.

        Each key comes from the first of these that has it: the room's table for that weekday, the
        room, `[weekdays]` and `[day]`.

        Parameters
        ----------
        room
            The room's name, as `[rooms]` spells it. Any other name gets the general hours.
        date
            The day, or `None` to ignore the weekday.

        Returns
        -------
        Hours
            The room's `open`, `close`, `last_end` and `closed`. Each is `None` if no table has it.
        """
        settings = self.rooms.get(room, RoomSettings())
        weekday = WEEKDAYS[date.weekday()] if date else ""
        today = (settings.weekdays or {}).get(weekday, Hours())
        # A room that is given hours for this weekday is open on it, whatever other tables say.
        if today.closed is None and (today.open is not None or today.close is not None):
            today = today.model_copy(update={"closed": False})
        tables = (today, settings, self.weekdays.get(weekday), self.day)
        merged: dict[str, Any] = {}
        for table in reversed(tables):
            merged |= {
                key: value
                for key in Hours.model_fields
                if (value := getattr(table, key, None)) is not None
            }
        return Hours.model_construct(**merged)

    @property
    def moving_time(self) -> int:
        """The extra minutes that a room typically needs to set up for a case from another room."""
        usual, moved = self.delays.turnover, self.delays.moved_turnover
        if moved is None:
            return 0
        usual_minutes = usual.median if usual else self.day.turnover
        return max(0, round(moved.median - usual_minutes))

    def weight(self, stakeholder: str) -> float:
        """Return a stakeholder's priority.

        Parameters
        ----------
        stakeholder
            A key of `[priorities]`, such as `"patient"`.

        Returns
        -------
        float
            The factor by which the stakeholder's penalty counts in the total.
        """
        weight: float = getattr(self.priorities, stakeholder)
        return weight


def guesses_in(hospital: Hospital) -> tuple[str, ...]:
    """Return the tables and keys that `init` guessed, and that nobody has marked as checked."""
    return hospital._remarks.guessed


def with_guesses(hospital: Hospital, guessed: tuple[str, ...]) -> Hospital:
    """Return a copy of a hospital that records which of its tables and keys were guessed."""
    marked = hospital.model_copy()
    marked._remarks = _Remarks(guessed)
    return marked


@lru_cache(maxsize=16)
def _folded_names(names: tuple[str, ...]) -> frozenset[str]:
    return frozenset(map(folded, names))
