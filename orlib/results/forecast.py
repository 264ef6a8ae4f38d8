"""How a day will likely go, with the cases that are still to come."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from orlib.arrays import Floats, Ints
from orlib.model.clock import DAY, clock
from orlib.model.day import Day
from orlib.results.scored import heading_of
from orlib.results.shown import Shown
from orlib.simulation import arrivals
from orlib.simulation.played import Played
from orlib.simulation.ranges import rooms_factors, start_ranges

_COUNTS = {"mean": pl.Float64, "low": pl.Int64, "high": pl.Int64}
_FRAMES = ("rooms_at_work", "rooms_at_work_by_site", "recovery", "starts")


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Shown):
    """What `orlib.forecast` gives. `low` to `high`, and `early` to `late`, are 80% ranges."""

    day: Day
    _played: Played
    _without_teams: Played | None = None
    """The same runs if every room could work at any hour."""

    @property
    def cases_to_come(self) -> float:
        """The mean number of cases that will be added to those in view."""
        return arrivals.expected(self.day)

    @cached_property
    def _hours(self) -> Ints:
        first = self.day.first_open if self.day.now is None else self.day.now + 1
        return np.arange(first + -first % 60, max(DAY, first + 6 * 60) + 1, 60)

    def _teams(self, sites: set[str]) -> list[int | None]:
        """Adds up the sites' rosters. A site without one has a team for each staffed room."""
        staffing, rooms = self.day.hospital.staffing, self.day.rooms.values()
        rosters = {
            site: teams for site in sites if (teams := staffing.teams_at(site, self.day.date))
        }
        if not rosters:
            return [None] * len(self._hours)
        others = sum(room.is_staffed for room in rooms if room.site in sites - rosters.keys())
        return [
            others + int(sum(teams(hour) for teams in rosters.values())) for hour in self._hours
        ]

    def _at_work(self, played: Played) -> dict[str, Floats]:
        """Gives each site's rooms at work, with a row for each run and a column for each hour."""
        factors, sites = rooms_factors(self.day, self._hours), {}
        for site in dict.fromkeys(room.site for room in self.day.rooms.values()):
            rooms = np.array([room.site == site for room in self.day.rooms.values()], bool)
            counts = played.rooms_at_work(self._hours, rooms)
            # A correction adds no room beyond the most that any run had at work.
            sites[site] = np.minimum(counts * factors, counts.max(axis=0))
        return sites

    @cached_property
    def _by_site(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The rooms at work with the teams on the roster, and with any number of teams."""
        limited = self._at_work(self._played)
        return limited, self._at_work(self._without_teams) if self._without_teams else limited

    def _rooms(self, site: str | None) -> Iterator[tuple[Any, ...]]:
        sites = {name for name in self._by_site[0] if site in (None, name)}
        at_work, needed = (np.sum([of[s] for s in sorted(sites)], axis=0) for of in self._by_site)
        columns = _counted(self._hours, at_work), self._teams(sites), needed.mean(axis=0).tolist()
        return ((*row, teams, enough) for row, teams, enough in zip(*columns, strict=True))

    @cached_property
    def rooms_at_work(self) -> pl.DataFrame:
        """The rooms with a patient in them at each full hour, and the `teams` on the roster.

        `with_enough_teams` is the mean if no case had to wait for a team.
        """
        schema = {"time": pl.String, **_COUNTS, "teams": pl.Int64, "with_enough_teams": pl.Float64}
        return pl.DataFrame(list(self._rooms(None)), schema, orient="row")

    @cached_property
    def rooms_at_work_by_site(self) -> pl.DataFrame:
        """The same for each site. It has no rows if the rooms have no sites."""
        sites = dict.fromkeys(room.site for room in self.day.rooms.values())
        rows = [(site, *row) for site in sites if any(sites) for row in self._rooms(site)]
        return pl.DataFrame(rows, {"site": pl.String, **self.rooms_at_work.schema}, orient="row")

    @cached_property
    def recovery(self) -> pl.DataFrame:
        """The patients in recovery at each full hour."""
        patients = self._played.load("recovery", "recovery").at(self._hours)
        rows = list(_counted(self._hours, patients))
        return pl.DataFrame(rows, {"time": pl.String, **_COUNTS}, orient="row")

    @cached_property
    def starts(self) -> pl.DataFrame:
        """Each waiting case's likely start with its range, and when to have the patient ready.

        The room waits for a patient who is there by `ready_by` on only one day in twenty.
        """
        ranges, rows = start_ranges(self._played), list[tuple[Any, ...]]()
        for op in sorted(self.day.waiting, key=lambda op: op.standing or 0):
            times = map(clock, ranges[op.id]) if op.id in ranges else (None,) * 4
            planned = None if op.announced is None else clock(op.announced)
            rows.append((op.id, op.room, planned, *times))
        names = ("case", "room", "announced", "likely", "early", "late", "ready_by")
        frame = pl.DataFrame(rows, dict.fromkeys(names, pl.String), orient="row")
        return frame.sort(pl.col("room").cast(pl.Enum([*self.day.rooms])), maintain_order=True)

    def to_frame(self) -> pl.DataFrame:
        """The `starts`."""
        return self.starts

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        frames = {
            name: getattr(self, name).with_columns(pl.col(float).round(2)) for name in _FRAMES
        }
        return {
            **heading_of(self.day),
            "cases_to_come": round(self.cases_to_come, 2),
            **{name: frame.to_dicts() for name, frame in frames.items()},
            "notes": arrivals.notes_on(self.day),
        }


def _counted(hours: Ints, counts: Ints | Floats) -> Iterator[tuple[str, float, int, int]]:
    """`counts` has a row for each run, and a column for each hour."""
    low, high = (
        np.quantile(counts, [0.1, 0.9], axis=0, method="nearest").round().astype(int).tolist()
    )
    return zip(map(clock, hours.tolist()), counts.mean(axis=0).tolist(), low, high, strict=True)
