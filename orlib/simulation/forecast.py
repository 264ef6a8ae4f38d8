"""The public function `forecast`, which says how a day will likely go."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from orlib.arrays import Floats, Ints
from orlib.errors import InputError
from orlib.model.clock import DAY, clock, since_midnight
from orlib.model.day import Day
from orlib.model.frames import TIME, with_clock_times
from orlib.shown import Shown, heading_of
from orlib.simulation import arrivals
from orlib.simulation.draws import check_seed
from orlib.simulation.lists import ListEnd, list_ends
from orlib.simulation.played import Played
from orlib.simulation.ranges import Range, rooms_factors, start_ranges
from orlib.simulation.whole_days import for_a_forecast, for_the_figures

_COUNTS: dict[str, Any] = {"mean": pl.Float64, "low": pl.Int64, "high": pl.Int64}
_FRAMES = ("lists", "free_time", "rooms_at_work", "rooms_at_work_by_site", "recovery", "starts")


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Shown):
    """How a day will likely go, including the cases that are still to come.

    In its frames, `low` to `high` and `early` to `late` are 80% ranges.
    """

    day: Day
    _seed: int
    _played: Played
    _without_teams: Played | None = None
    """The same runs with no limit on the teams, or `None` if there is no such limit anyway."""

    @property
    def cases_to_come(self) -> float:
        """The mean number of cases that will be added to those in view."""
        return arrivals.expected(self.day)

    @property
    def overtime(self) -> float:
        """The mean minutes of overtime in all rooms, with the cases still to come."""
        return float(self._played.overtime.sum(axis=1).mean())

    @cached_property
    def _ends(self) -> list[ListEnd]:
        return list_ends(self._played, self._seed)

    @cached_property
    def lists(self) -> pl.DataFrame:
        """How each room's list will end, for the rooms that still have cases.

        `likely`, `early` and `late` are when its last listed case leaves, and `over` is the chance
        that this is after closing. `at_work` is the chance that the room has a patient at closing,
        with the cases still to come. `free_minutes` is the longest booking that can be added.
        """
        rows = []
        for end in self._ends:
            closing = np.array([max(end.closes, self.day.now or 0)])
            busy = self._played.rooms_at_work(closing, np.array([*self.day.rooms]) == end.room)
            at_work = min(busy.mean() * rooms_factors(self.day, closing).item(), 1)
            times = map(since_midnight, (end.closes, end.booked_until, *end.times[:3]))
            rows.append((end.room, *times, end.over, at_work, end.free_minutes))
        schema = {
            "room": str,
            **dict.fromkeys(("closes", "booked_until", "likely", "early", "late"), TIME),
            "over": float,
            "at_work": float,
            "free_minutes": int,
        }
        return pl.DataFrame(rows, schema, orient="row")

    @cached_property
    def free_time(self) -> pl.DataFrame:
        """Each site's `free_minutes` on its lists, and the `add_on_minutes` that will want them.

        Those are the booked minutes and turnovers of the cases that will come before closing.
        """
        day, played, rows = self.day, self._played, []
        rooms = played.rooms_of_all[:, len(day.operations) :]
        sites, closes = (
            np.array([getattr(room, key) for room in day.rooms.values()])[rooms]
            for key in ("site", "close")
        )
        needed = played.arrivals["booked"] + day.hospital.day.turnover
        for site in dict.fromkeys(day.rooms[end.room].site for end in self._ends):
            free = sum(e.free_minutes for e in self._ends if day.rooms[e.room].site == site)
            comes = (sites == site) & (played.arrivals["at"] < closes)
            rows.append((site, free, round(needed.sum(axis=1, where=comes).mean())))
        return pl.DataFrame(
            rows, {"site": str, "free_minutes": int, "add_on_minutes": int}, orient="row"
        )

    @cached_property
    def _hours(self) -> Ints:
        """The full hours to forecast, in minutes: until midnight, and for at least six hours."""
        first = self.day.first_open if self.day.now is None else self.day.now + 1
        return np.arange(first + -first % 60, max(DAY, first + 6 * 60) + 1, 60)

    def _teams(self, sites: set[str]) -> list[int | None]:
        """Return the teams at some sites in each hour, or `None`s if none of them has a roster.

        A site without a roster counts as having a team for each staffed room.
        """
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
        """Return each site's rooms at work, with a row for each run and a column for each hour."""
        factors = rooms_factors(self.day, self._hours)
        sites = {}
        for site in dict.fromkeys(room.site for room in self.day.rooms.values()):
            rooms = np.array([room.site == site for room in self.day.rooms.values()], bool)
            counts = played.rooms_at_work(self._hours, rooms)
            # The factors may not raise a count above the most rooms that any run had at work.
            sites[site] = np.minimum(counts * factors, counts.max(axis=0))
        return sites

    @cached_property
    def _by_site(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The rooms at work with the teams on the roster, and with any number of teams."""
        limited = self._at_work(self._played)
        return limited, self._at_work(self._without_teams) if self._without_teams else limited

    def _rooms(self, site: str | None) -> Iterator[tuple[Any, ...]]:
        """Return the rows of `rooms_at_work` for one site, or for all if `site` is `None`."""
        limited, unlimited = self._by_site
        sites = {name for name in limited if site in (None, name)}
        at_work = np.sum([limited[name] for name in sorted(sites)], axis=0)
        needed = np.sum([unlimited[name] for name in sorted(sites)], axis=0)
        columns = _counted(self._hours, at_work), self._teams(sites), needed.mean(axis=0).tolist()
        return ((*row, teams, enough) for row, teams, enough in zip(*columns, strict=True))

    @cached_property
    def rooms_at_work(self) -> pl.DataFrame:
        """The rooms with a patient in them at each full hour, and the `teams` on the roster.

        `with_enough_teams` is the mean if no case had to wait for a team.
        """
        schema = {"time": TIME, **_COUNTS, "teams": pl.Int64, "with_enough_teams": pl.Float64}
        return pl.DataFrame(list(self._rooms(None)), schema, orient="row")

    @cached_property
    def rooms_at_work_by_site(self) -> pl.DataFrame:
        """The `rooms_at_work` of each site. It has no rows if the rooms have no sites."""
        sites = dict.fromkeys(room.site for room in self.day.rooms.values())
        rows = [(site, *row) for site in sites if any(sites) for row in self._rooms(site)]
        return pl.DataFrame(rows, {"site": pl.String, **self.rooms_at_work.schema}, orient="row")

    @cached_property
    def recovery(self) -> pl.DataFrame:
        """The patients in recovery at each full hour."""
        patients = self._played.load("recovery", "recovery").at(self._hours)
        rows = list(_counted(self._hours, patients))
        return pl.DataFrame(rows, {"time": TIME, **_COUNTS}, orient="row")

    @cached_property
    def starts(self) -> pl.DataFrame:
        """Each waiting case's likely start with its range, and when to have the patient ready.

        If the patient is ready by `ready_by`, the room has to wait on only one day in twenty.
        """
        ranges = start_ranges(self._played)
        rows: list[tuple[Any, ...]] = []
        for op in sorted(self.day.waiting, key=lambda op: op.standing or 0):
            times = map(since_midnight, ranges[op.id]) if op.id in ranges else (None,) * 4
            rows.append((op.id, op.room, since_midnight(op.announced), *times))
        schema = {"case": str, "room": str, **dict.fromkeys(("announced", *Range._fields), TIME)}
        frame = pl.DataFrame(rows, schema, orient="row")
        return frame.sort(pl.col("room").cast(pl.Enum([*self.day.rooms])), maintain_order=True)

    @cached_property
    def starts_if_left_alone(self) -> dict[str, str]:
        """Each waiting case's start if no case is added and nobody decides, as the board shows it.

        A plan has none, since its board shows the likely `starts`.
        """
        if self.day.at == "plan" or not self.day.waiting:
            return {}
        played = for_the_figures(self.day, self._seed).played()
        starts = ((op.id, played.likely_start(op.id)) for op in self.day.waiting)
        return {case: clock(start) for case, start in starts if start is not None}

    def to_frame(self) -> pl.DataFrame:
        """Return the frame `starts`."""
        return self.starts

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        frames = {
            name: getattr(self, name).with_columns(pl.col(float).round(2)) for name in _FRAMES
        }
        return {
            **heading_of(self.day),
            "cases_to_come": round(self.cases_to_come, 2),
            "overtime": round(self.overtime),
            **{name: with_clock_times(frame).to_dicts() for name, frame in frames.items()},
            "notes": arrivals.notes_on(self.day),
        }


def _counted(hours: Ints, counts: Ints | Floats) -> Iterator[tuple[Any, float, int, int]]:
    """Return each hour's time, mean count and 80% range, from `counts` by run and hour."""
    low, high = (
        np.quantile(counts, [0.1, 0.9], axis=0, method="nearest").round().astype(int).tolist()
    )
    return zip(
        map(since_midnight, hours.tolist()), counts.mean(axis=0).tolist(), low, high, strict=True
    )


def forecast(day: Day, *, seed: int = 0) -> Forecast:
    """Forecast how each list ends, the rooms at work in each hour, and when each case starts.

    The day is simulated many times. The runs include the cases still to come, drawn from the
    hospital's `[arrivals]`, and a coordinator who follows the policy `habit`.

    Parameters
    ----------
    day
        The day, viewed as the plan or at a clock time.
    seed
        The seed of the random draws. The same day, settings and seed give the same forecast.

    Returns
    -------
    Forecast
        The lists' ends, the rooms at work, the patients in recovery and the likely starts.

    Raises
    ------
    InputError
        If the day is viewed in hindsight or has no room, or the seed is negative.

    Examples
    --------
    >>> orlib.forecast(day).rooms_at_work["time"][0]
    datetime.timedelta(seconds=39600)
    """
    if day.at == "hindsight":
        remedy = "Give plan, or a clock time. To check past forecasts, use the study forecasts."
        raise InputError.of("With hindsight there is nothing to forecast", remedy)
    if not day.rooms:
        remedy = "List the rooms under [rooms] in the hospital file, as orlib init does."
        raise InputError.of("This day has no room to forecast for", remedy)
    check_seed(seed)
    days = for_a_forecast(day, seed)
    return Forecast(day, seed, days.played(), days.with_enough_teams())
