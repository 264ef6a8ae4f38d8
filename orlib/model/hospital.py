"""The hospital's settings, with one class for each table of the hospital file.

The tables on rooms are in `room_settings.py`, those on lengths and delays in `durations.py`, and
those for forecasts in `arrivals.py`. `orlib/present/settings.toml` says what every key means.
"""

from __future__ import annotations

import datetime as dt
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, ValidationError

from orlib.errors import BadValueError, Fault, InputError
from orlib.model.arrivals import Arrivals, Ranges
from orlib.model.curve import Roster
from orlib.model.durations import Delays, Durations
from orlib.model.room_settings import DaySettings, Hours, RoomSettings, Staffing
from orlib.model.setting_faults import contradictions, fault_of
from orlib.model.settings import (
    Amount,
    CostCurve,
    Count,
    Flag,
    HeaderText,
    Minutes,
    Name,
    NameList,
    SettingsTable,
    Share,
    Staff,
    Time,
    Weekday,
    Within,
    any_case,
    default_curve,
    default_time,
    weekday_of,
)

FORMAT = 1
"""The newest format of the hospital file that this version of orlib reads."""


class Emergencies(SettingsTable):
    """The `[emergencies]` table: limits on how emergencies are handled."""

    preparation: Minutes = 0
    """The minutes from an emergency's arrival until it can be in a room."""
    max_extra_wait: Minutes = 60
    """The most minutes that advice may add to an emergency's wait, except to meet a deadline."""


class Surgeon(SettingsTable):
    """One surgeon's working hours, under `[surgeons]`."""

    start: Time | None = None
    end: Time | None = None


class InstrumentSet(SettingsTable):
    """One instrument set under `[instruments]`: its copies, and the minutes to sterilise one."""

    copies: Count
    reprocessing: Minutes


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


class PlanRules(SettingsTable):
    """The `[plan]` table: what advice may do to a plan, and how full a list may be booked."""

    first_stays: Flag = True
    max_postponement: Minutes = 120
    overrun_chance: Share = 0.333
    """A list has room for a case while its chance of ending after closing is at most this."""


class Costs(SettingsTable):
    """The `[costs]` table: the hospital's own rates. Without them, orlib shows no money."""

    currency: Name | None = None
    staffed_hour: Amount | None = None
    overtime_hour: Amount | None = None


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


_PAPER = Priorities().model_dump()  # The default priorities are the paper's.
PRESETS = {
    "paper": _PAPER,
    "equal": dict.fromkeys(_PAPER, 1),
    "patient first": dict.fromkeys(_PAPER, 0.1) | {"patient": 1, "ward": 0.5},
    "staff first": dict.fromkeys(_PAPER, 1) | {"patient": 0.03, "ward": 0.1},
}
"""Named sets of priorities that a user can choose from."""


class Patient(SettingsTable):
    """The `[patient]` table: the cost curves for starting early, starting late and waiting."""

    earlier: CostCurve = default_curve({30: 0.3, 60: 1, 120: 2})
    later: CostCurve = default_curve({15: 0.5, 30: 1, 60: 2, 120: 4, 180: 6})
    emergency_wait: CostCurve = default_curve({})


class Ward(SettingsTable):
    """The `[ward]` table: the cost curve for a start that moves either way."""

    penalty: CostCurve = default_curve({15: 0.5, 30: 1, 60: 2, 120: 3})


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
    penalty: CostCurve = default_curve({3: 1, 4: 3})

    @property
    def capacity(self) -> Roster:
        """How many patients the holding area can have at once, through the day."""
        per_nurse = self.stay / self.preparation if self.preparation else math.inf
        return _capacity(self.beds, self.nurses, per_nurse)


class Assistants(SettingsTable):
    """The `[assistants]` table: how a room's overtime is counted, and its cost curve."""

    overtime: Annotated[Literal["finish", "busy"], BeforeValidator(any_case)] = "finish"
    penalty: CostCurve = default_curve({0: 0.6, 30: 1.5, 60: 3, 120: 6, 180: 10})


class Recovery(SettingsTable):
    """The `[recovery]` table: the unit where patients stay after their case."""

    beds: Count | None = None
    nurses: Staff | None = None
    patients_per_nurse: Amount = 3
    min_stay: Minutes = 45
    penalty: CostCurve = default_curve({4: 0.5, 5: 1, 6: 2, 7: 4})

    @property
    def capacity(self) -> Roster:
        """How many patients recovery can have at once, through the day."""
        return _capacity(self.beds, self.nurses, self.patients_per_nurse)


class Radiology(SettingsTable):
    """The `[radiology]` table: the staff who take X-rays during a case."""

    radiologists: Count = 2
    break_minutes: Minutes = 45
    penalty: CostCurve = default_curve({150: 1, 200: 2, 300: 3})


class Pathology(SettingsTable):
    """The `[pathology]` table: the laboratory that examines tissue."""

    close: Time = default_time("16:30")
    examination: Minutes = 30
    penalty: CostCurve = default_curve({0: 0.7, 30: 1.5, 60: 3})


class Logistics(SettingsTable):
    """The `[logistics]` table: the cost of two cases in a room changing order."""

    swap_cost: Amount = 10


class ExportSettings(SettingsTable):
    """The `[export]` table: how the hospital's export is read, with `[columns]`."""

    headers: NameList = ()
    """The export's headers that have been settled. Any of them that `[columns]` lacks is not read.

    If there are any, this table and `[columns]` apply only to a file with most of these headers.
    """
    day_first: Flag | None = None
    sheet: Name | None = None
    encoding: Name | None = None


Record = Literal["measured", "guessed", "kept", "typed"]
"""How a setting got its value. A guess is `kept` if a release without `[sources]` marked it."""


@dataclass(frozen=True)
class Sources:
    """The `[sources]` table, which `sources.py` interprets. Two hospitals never differ by it.

    It has only digests, so that it names no room or person wherever the settings go.
    """

    records: Mapping[str, tuple[Record, str]] = field(default_factory=dict, compare=False)
    """By the digest of a setting's path, how it got its value, and the digest of that value."""

    @classmethod
    def parse(cls, table: Any) -> Sources:
        """Return the sources that a table of the hospital file has."""
        if not isinstance(table, Mapping) or not all(
            key in get_args(Record) and isinstance(text, str) for key, text in table.items()
        ):
            remedy = "Put your settings under their own heading, and leave this table as it was."
            raise BadValueError("not as orlib wrote it", remedy)
        records = {
            path: (record, value)
            for record in get_args(Record)
            for path, value in re.findall(r"\b(\w{8})-(\w{8})\b", table.get(record, ""))
        }
        return cls(records)

    def written(self) -> dict[str, str]:
        """Return the table as the hospital file has it, with one text for each kind of record."""
        table: dict[str, list[str]] = {}
        for path, (record, value) in self.records.items():
            table.setdefault(record, []).append(f"{path}-{value}")
        return {record: " ".join(sorted(pairs)) for record, pairs in sorted(table.items())}


_HOURS = tuple(Hours.model_fields)
_Status = Annotated[Literal["cancelled", "goes ahead"], BeforeValidator(any_case)]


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
    plan: PlanRules = Field(default_factory=PlanRules)
    costs: Costs = Field(default_factory=Costs)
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
    statuses: dict[Name, _Status] = Field(default_factory=dict)
    export: ExportSettings = Field(default_factory=ExportSettings)
    columns: dict[Name, HeaderText] = Field(default_factory=dict)
    sources: Annotated[
        Sources, PlainValidator(Sources.parse), PlainSerializer(Sources.written, Any)
    ] = Field(default_factory=Sources, validate_default=False)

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
        return Hospital.from_dict(settings)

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
        settings, weekday = self.rooms.get(room), weekday_of(date)
        today = (settings.weekdays or {}).get(weekday) if settings else None
        tables = filter(None, (self.day, self.weekdays.get(weekday), settings, today))
        given = ((key, vars(table).get(key)) for table in tables for key in _HOURS)
        merged = {key: value for key, value in given if value is not None}
        # A room that is given hours for this weekday is open on it, whatever other tables say.
        if today and today.closed is None and (today.open is not None or today.close is not None):
            merged["closed"] = False
        return Hours.model_construct(**dict.fromkeys(_HOURS) | merged)

    @property
    def usual_turnover(self) -> float:
        """The minutes of a usual turnover: the fitted median, or else `[day] turnover`."""
        fitted = self.delays.played_turnover
        return self.day.turnover if fitted is None else fitted.median

    @property
    def moving_time(self) -> int:
        """The extra minutes that a room typically needs to set up for a case from another room."""
        moved = self.delays.moved_turnover
        return max(0, round(moved.median - self.usual_turnover)) if moved else 0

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
        return float(getattr(self.priorities, stakeholder))
