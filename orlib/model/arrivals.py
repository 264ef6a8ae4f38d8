"""The hospital file's `[arrivals]` and `[ranges]` tables, which forecasts use.

`[arrivals]` describes the cases that are still to come. `[ranges]` corrects simulated times by how
real times lay around them in the past.
"""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from orlib.model.clock import DAY
from orlib.model.curve import Roster
from orlib.model.settings import (
    Amount,
    Count,
    Delay,
    Name,
    SettingsTable,
    Share,
    Signed,
    Staff,
    Weekday,
    WholeMinutes,
    on_the_day,
)

MOST_A_DAY = 500
"""The most cases that the settings may expect to arrive on one day."""


class WeekdayArrivals(SettingsTable):
    """How many cases arrive outside the plan, on one weekday or on any day."""

    per_hour: Staff | None = None
    before_the_day: Amount | None = None
    """The number of cases that are not in the plan, but are on the list by midnight."""
    rooms_without_a_list: Count | None = None
    """How many rooms that have no list get a team for the cases that arrive."""


class SiteArrivals(WeekdayArrivals):
    """How many cases arrive at one site, and what kind of cases they are."""

    weekdays: dict[Weekday, WeekdayArrivals] | None = None
    minutes: Delay | None = None
    """The booked lengths of the cases that arrive, by percentile."""
    specialties: dict[Name, Amount] | None = None
    deadlines: dict[WholeMinutes, Share] | None = None
    """The share of the cases that has each deadline, by the minutes from arrival to deadline."""

    def on(self, date: dt.date | None) -> tuple[float, Roster]:
        """Return how many cases to expect before a day begins, and how many an hour during it."""
        per_hour = self.setting("per_hour", date) or Roster.constant(0)
        return self.setting("before_the_day", date) or 0, per_hour

    def setting(self, key: str, date: dt.date | None) -> Any:
        """Return a setting's value for a date's weekday, or else its value for any day."""
        return on_the_day(self, key, date)


class Arrivals(SiteArrivals):
    """The `[arrivals]` table. Rates outside `sites` are for the department as a whole."""

    xray: Share | None = None
    tissue: Share | None = None
    cancelled: Share | None = None
    sites: dict[Name, SiteArrivals] | None = None

    @property
    def streams(self) -> dict[str | None, SiteArrivals]:
        """The arrivals by site, with those of the whole department under `None`.

        A site that leaves out its lengths, specialties or deadlines gets those of the department.
        """
        usual = {key: getattr(self, key) for key in ("minutes", "specialties", "deadlines")}
        streams: dict[str | None, SiteArrivals] = {None: self}
        for name, site in (self.sites or {}).items():
            inherited = {key: value for key, value in usual.items() if getattr(site, key) is None}
            streams[name] = site.model_copy(update=inherited)
        return streams


def arrival_periods(per_hour: Roster, since: int = 0) -> Iterator[tuple[int, int, float]]:
    """Yield the start, the end and the expected number of cases of each period with one rate.

    The periods cover the day from the minute `since` until midnight. Those in which nothing arrives
    are left out.
    """
    edges = pairwise([0, *per_hour.times[1:], DAY])
    for (begins, ends), rate in zip(edges, per_hour.counts, strict=True):
        begins, ends = max(begins, since), min(ends, DAY)
        if begins < ends and rate:
            yield begins, ends, rate * (ends - begins) / 60


class Correction(SettingsTable):
    """The minutes to add to a simulated likely time: a constant, plus shares of three figures."""

    minutes: Signed = 0
    of_delay: Signed = 0
    """The share to add of the minutes by which the simulated time is later than announced."""
    of_range: Signed = 0
    """The share to add of the width of the simulated 80% range."""
    of_work_ahead: Signed = 0
    """The share to add of the booked minutes of the cases that wait ahead in the same room."""


class Corrections(SettingsTable):
    """A correction for each of the four times that a forecast gives for a start or an end."""

    ready_by: Correction | None = None
    early: Correction | None = None
    likely: Correction | None = None
    late: Correction | None = None


class PlanRanges(SettingsTable):
    """The corrections for a forecast that is made from the plan, before the day begins."""

    later: Corrections | None = None
    last: Corrections | None = None
    end: Corrections | None = None


class Ranges(SettingsTable):
    """The `[ranges]` table, which has corrections for each kind of time that is forecast.

    `first`, `later` and `last` are for an elective's start, by its turn in its room. `emergency` is
    for an emergency's start, and `end` for the time at which a room finishes.
    """

    first: Corrections | None = None
    later: Corrections | None = None
    last: Corrections | None = None
    plan: PlanRanges | None = None
    """The corrections that replace `later`, `last` and `end` in a forecast from the plan."""
    emergency: Corrections | None = None
    end: Corrections | None = None
    rooms: dict[Name, Signed] | None = None
    """By room, the minutes by which its later cases usually start later than those of others."""
    rooms_at_work: Staff | None = None
    """By time of day, the real number of rooms at work divided by the simulated number."""
    overtime: Amount | None = None
    """The real overtime divided by that which is simulated from the plan."""
