"""The hospital file's tables on what is not yet known: cases still to come, and ranges of times."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from orlib.model.clock import DAY
from orlib.model.curve import Roster
from orlib.model.settings import (
    WEEKDAYS,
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
)

MOST_A_DAY = 500
_NONE = Roster.constant(0)


class WeekdayArrivals(SettingsTable):
    per_hour: Staff | None = None
    before_the_day: Amount | None = None
    """Cases that are no part of the plan, and that are on the list by midnight."""
    rooms_without_a_list: Count | None = None
    """How many such rooms get a team for these cases."""


class SiteArrivals(WeekdayArrivals):
    weekdays: dict[Weekday, WeekdayArrivals] | None = None
    minutes: Delay | None = None
    """Their booked lengths."""
    specialties: dict[Name, Amount] | None = None
    deadlines: dict[WholeMinutes, Share] | None = None
    """By the minutes within which a case has to start, the share of such cases."""

    def on(self, date: dt.date | None) -> tuple[float, Roster]:
        """The cases before a day, and those in each of its hours."""
        return self.setting("before_the_day", date) or 0, self.setting("per_hour", date) or _NONE

    def setting(self, key: str, date: dt.date | None) -> Any:
        """The weekday's value, or else the table's."""
        weekday = WEEKDAYS[date.weekday()] if date else ""
        value = getattr((self.weekdays or {}).get(weekday), key, None)
        return getattr(self, key) if value is None else value


class Arrivals(SiteArrivals):
    """What stands outside `sites` arrives for the whole department."""

    xray: Share | None = None
    tissue: Share | None = None
    cancelled: Share | None = None
    sites: dict[Name, SiteArrivals] | None = None

    @property
    def streams(self) -> dict[str | None, SiteArrivals]:
        """By site. A site takes from the whole table the lengths and kinds that it leaves out."""
        usual = {key: getattr(self, key) for key in ("minutes", "specialties", "deadlines")}
        sites: dict[str | None, SiteArrivals] = {
            name: site.model_copy(
                update={k: v for k, v in usual.items() if getattr(site, k) is None}
            )
            for name, site in (self.sites or {}).items()
        }
        return {None: self, **sites}


def spans(per_hour: Roster, since: int = 0) -> Iterator[tuple[int, int, float]]:
    """Each stretch of the day from some time on, with the number of cases to expect in it."""
    edges = pairwise([0, *per_hour.times[1:], DAY])
    for (begins, ends), rate in zip(edges, per_hour.counts, strict=True):
        begins, ends = max(begins, since), min(ends, DAY)
        if begins < ends and rate:
            yield begins, ends, rate * (ends - begins) / 60


class Correction(SettingsTable):
    """Minutes to add to a simulated likely time: a constant, and shares of three figures."""

    minutes: Signed = 0
    of_delay: Signed = 0
    """Of the minutes by which the simulated time is later than the one announced."""
    of_range: Signed = 0
    """Of the width of the simulated 80% range."""
    of_work_ahead: Signed = 0
    """Of the booked minutes of the cases that wait ahead in the same room."""


class Corrections(SettingsTable):
    ready_by: Correction | None = None
    early: Correction | None = None
    likely: Correction | None = None
    late: Correction | None = None


class PlanRanges(SettingsTable):
    later: Corrections | None = None
    last: Corrections | None = None


class Ranges(SettingsTable):
    first: Corrections | None = None
    later: Corrections | None = None
    last: Corrections | None = None
    plan: PlanRanges | None = None
    """These take the place of `later` and `last` in a forecast from the plan."""
    emergency: Corrections | None = None
    end: Corrections | None = None
    rooms: dict[Name, Signed] | None = None
    """By room, the minutes by which its later cases usually start later than those of others."""
    rooms_at_work: Staff | None = None
    """By the time of day, the real number of rooms at work over the simulated number."""
