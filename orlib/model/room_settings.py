"""The hospital file's tables on when rooms are open and how many of them have a team."""

from __future__ import annotations

import datetime as dt

from orlib.model.curve import Roster
from orlib.model.names import folded
from orlib.model.settings import (
    Amount,
    Date,
    Flag,
    GridStep,
    Minutes,
    Name,
    NameList,
    SettingsTable,
    Teams,
    Time,
    Weekday,
    Zone,
    default_time,
    on_the_day,
)


class DaySettings(SettingsTable):
    """The `[day]` table: the hours and minutes that apply to every room."""

    step: GridStep = 15
    open: Time | None = None
    close: Time | None = None
    last_start: Time = default_time("21:00")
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
        return name is not None and folded(name) in map(folded, self.queues)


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
        rosters = (on_the_day(table, "teams", date) for table in self._tables_for(site))
        return next(filter(None, rosters), None)

    def limits(self, site: str) -> bool:
        """Return whether a site's number of teams is given for any day."""
        return any(table.teams or table.weekdays for table in self._tables_for(site))

    def _tables_for(self, site: str) -> list[SiteStaffing]:
        """Return the tables that apply to a site, the most specific first."""
        sites = self.sites or {}
        return [*(sites[name] for name in sites if folded(name) == folded(site)), self]
