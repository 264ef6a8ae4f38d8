"""The public function `forecast`, which says how a day will likely go."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from orlib.arrays import Floats, Ints
from orlib.errors import InputError
from orlib.model.clock import DAY, clock
from orlib.model.day import Day
from orlib.model.frames import TIME, as_times, with_clock_times
from orlib.scoring.rules.teams import RULE as TEAMS
from orlib.shown import Shown, heading_of
from orlib.simulation import arrivals
from orlib.simulation.draws import check_seed
from orlib.simulation.engine.records import NEVER
from orlib.simulation.likely import ListEnd, Range, list_ends, rooms_factors, simulated_starts
from orlib.simulation.played import Played
from orlib.simulation.whole_days import for_a_forecast, for_the_figures

_FRAMES = ("lists", "free_time", "rooms_at_work", "rooms_at_work_by_site", "recovery", "starts")


@dataclass(frozen=True, repr=False, eq=False)
class Forecast(Shown):
    """How a day will likely go, including the cases that are still to come.

    In its frames, `low` to `high` and `early` to `late` are 80% ranges.
    """

    day: Day
    _seed: int
    _played: Played
    _with_enough_teams: Played
    """The same runs with no limit on the teams."""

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
        return list(list_ends(self._played, self._seed))

    @cached_property
    def lists(self) -> pl.DataFrame:
        """How each room's list will end, for the rooms that still have cases.

        `likely`, `early` and `late` are when its last listed case leaves, and `over` is the chance
        that this is after closing. `at_work` is the chance that the room has a patient at closing,
        with the cases still to come. `free_minutes` is the longest booking that can be added.
        """
        rows = []
        for room, closes, booked_until, times, over, free in self._ends:
            closing = np.array([max(closes, self.day.now or 0)])
            busy = self._played.rooms_at_work(closing, [room])
            at_work = min(busy.mean() * rooms_factors(self.day, closing).item(), 1)
            rows.append((room, closes, booked_until, *times[:3], over, at_work, free))
        ends = dict.fromkeys(("closes", "booked_until", "likely", "early", "late"), TIME)
        return frame_of(rows, room=str, **ends, over=float, at_work=float, free_minutes=int)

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
        needed = played.draws.arrivals["booked"] + day.hospital.usual_turnover
        for site in dict.fromkeys(day.rooms[end.room].site for end in self._ends):
            free = sum(e.free_minutes for e in self._ends if day.rooms[e.room].site == site)
            comes = (sites == site) & (played.draws.arrivals["at"] < closes)
            rows.append((site, free, round(needed.sum(axis=1, where=comes).mean())))
        return frame_of(rows, site=str, free_minutes=int, add_on_minutes=int)

    @cached_property
    def _hours(self) -> Ints:
        """The full hours to forecast, in minutes: until midnight, and for at least six hours."""
        first = self.day.first_open if self.day.now is None else self.day.now + 1
        return np.arange(first + -first % 60, max(DAY, first + 6 * 60) + 1, 60)

    def _by_hour(self, counts: Ints | Floats) -> pl.DataFrame:
        """Return each hour's mean count and 80% range, from `counts` by run and hour."""
        low, high = np.quantile(counts, [0.1, 0.9], axis=0, method="nearest").round().astype(int)
        columns = {"time": self._hours, "mean": counts.mean(axis=0), "low": low, "high": high}
        return pl.DataFrame(columns).with_columns(as_times("time"))

    @cached_property
    def _at_work(self) -> dict[str, Floats]:
        """Each site's rooms at work by run and hour, first as rostered, then with enough teams."""
        factors, sites = rooms_factors(self.day, self._hours), {}
        for site in dict.fromkeys(room.site for room in self.day.rooms.values()):
            rooms = [name for name, room in self.day.rooms.items() if room.site == site]
            both = self._played, self._with_enough_teams
            counts = np.array([played.rooms_at_work(self._hours, rooms) for played in both])
            # The factors may not raise a count above the most rooms that any run had at work.
            sites[site] = np.minimum(counts * factors, counts.max(axis=1, keepdims=True))
        return sites

    def _rooms_at(self, sites: Sequence[str]) -> pl.DataFrame:
        """Return the `rooms_at_work` of some sites. It has no `teams` if none has a roster.

        A site without a roster counts as having a team for each staffed room.
        """
        at_work, needed = np.sum([self._at_work[site] for site in sites], axis=0)
        rooms, staffing = self.day.rooms.values(), self.day.hospital.staffing
        rosters = {site: staffing.teams_at(site, self.day.date) for site in sites}
        others = sum(r.is_staffed for r in rooms if r.site in sites and not rosters[r.site])
        rostered = [roster.each(self._hours) for roster in rosters.values() if roster]
        teams = others + np.sum(rostered, axis=0) if rostered else None
        return self._by_hour(at_work).with_columns(
            teams=pl.lit(teams).cast(int), with_enough_teams=needed.mean(axis=0)
        )

    @cached_property
    def rooms_at_work(self) -> pl.DataFrame:
        """The rooms with a patient in them at each full hour, and the `teams` on the roster.

        `with_enough_teams` is the mean if no case had to wait for a team.
        """
        return self._rooms_at(sorted(self._at_work))

    @cached_property
    def rooms_at_work_by_site(self) -> pl.DataFrame:
        """The `rooms_at_work` of each site. It has no rows if the rooms have no sites."""
        by_site = pl.concat(
            self._rooms_at([site]).select(pl.lit(site).alias("site"), pl.all())
            for site in self._at_work
        )
        return by_site if any(self._at_work) else by_site.clear()

    @cached_property
    def recovery(self) -> pl.DataFrame:
        """The patients in recovery at each full hour."""
        return self._by_hour(self._played.load("recovery", "recovery").at(self._hours))

    @cached_property
    def starts(self) -> pl.DataFrame:
        """Each waiting case's likely start with its range, and when to have the patient ready.

        If the patient is ready by `ready_by`, the room has to wait on only one day in twenty.
        """
        ranges = {start.name: start.corrected() for start in simulated_starts(self._played)}
        rows = (
            (op.id, room, op.announced, *ranges.get(op.id, [None] * 4))
            for room in self.day.rooms
            for op in sorted(self.day.by_room[room], key=lambda op: op.standing or 0)
            if op.state == "waiting"
        )
        times = dict.fromkeys(("announced", *Range._fields), TIME)
        return frame_of(rows, case=str, room=str, **times)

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
        return {
            **heading_of(self.day),
            "cases_to_come": round(self.cases_to_come, 2),
            "overtime": round(self.overtime),
            **{name: as_json(getattr(self, name), 2) for name in _FRAMES},
            "notes": arrivals.notes_on(self.day),
        }


def frame_of(rows: Iterable[Sequence[object] | dict[str, Any]], **columns: Any) -> pl.DataFrame:
    """Return a frame whose `columns` have some types. The rows give a `TIME` in minutes."""
    times = [name for name, kind in columns.items() if kind is TIME]
    frame = pl.DataFrame(list(rows), columns | dict.fromkeys(times, int), orient="row")
    return frame.with_columns(as_times(*times)).fill_nan(None)


def as_json(frame: pl.DataFrame, digits: int) -> list[dict[str, Any]]:
    """Return a frame's rows with clock times and rounded numbers."""
    return with_clock_times(frame).with_columns(pl.col(float).round(digits)).to_dicts()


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
    played = days.played()
    teams = [number for (rule, _), number in days.tables.resources.items() if rule == TEAMS.name]
    days.tables.arrays.resources["least"][teams] = NEVER  # The engine then ignores the capacity.
    return Forecast(day, seed, played, days.played() if teams else played)
