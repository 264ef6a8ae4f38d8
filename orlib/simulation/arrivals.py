"""Drawing the cases that are still to come, from the hospital's `[arrivals]`."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from orlib.arrays import Bools, Floats, Ints, Records
from orlib.errors import plural
from orlib.model.arrivals import SiteArrivals, arrival_periods
from orlib.model.case import Case
from orlib.model.clock import DAY
from orlib.model.day import Day
from orlib.model.room_settings import RoomSettings
from orlib.model.rooms import is_at
from orlib.model.settings import UNDATED
from orlib.simulation.engine.records import ARRIVAL, NEVER

_USUAL_MINUTES = 90
"""The length of a case still to come, where the settings have none."""


class Kind(NamedTuple):
    """Cases of one site and specialty, which can go to the same rooms."""

    site: str | None
    specialty: str | None
    share: float
    """The share of its site's cases that are of this kind."""


def _spans(day: Day, site: str | None) -> list[tuple[int, int, float]]:
    """Return the stretches of the day still ahead, as (start, end, mean number of arrivals).

    In a view without a clock, the cases that come before the day all arrive at minute 0.
    Those that the plan has already are taken off their usual number.
    """
    streams = day.hospital.arrivals.streams
    before, per_hour = streams[site].on(day.date)
    if day.now is not None:
        return list(arrival_periods(per_hour, day.now + 1))
    for room in (day.rooms[op.room] for op in day.operations if op.case.emergency):
        before -= next((name for name in streams if name and is_at(room, name)), None) == site
    return [(0, 1, max(before, 0)), *arrival_periods(per_hour)]


def expected(day: Day) -> float:
    """Return the mean number of cases that are still to come."""
    return sum(count for site in day.hospital.arrivals.streams for _, _, count in _spans(day, site))


def notes_on(day: Day) -> list[str]:
    """Return the notes that a reader needs about the cases that are counted as still to come."""
    tables = day.hospital.arrivals.streams.values()
    if not any(table.per_hour or table.before_the_day for table in tables):
        return [
            "The settings have no [arrivals], so no further case is expected, and a real day will "
            "be busier. orlib init fits that table to your past days."
        ]
    left_out = (case for case in day.cases if case.id not in day.by_id)
    known = sum(c.emergency and not c.known_from and not c.is_from_yesterday for c in left_out)
    if day.at == "plan" and known:
        return [
            f"The list has {plural(known, 'emergency', 'emergencies')} with no room or time "
            "booked. Such cases are counted among those to come, in their usual number."
        ]
    return []


def kinds(day: Day) -> list[Kind]:
    """Return each kind of case that may still come, site by site."""
    all_kinds = []
    for site, table in day.hospital.arrivals.streams.items():
        counts = {name: count for name, count in (table.specialties or {}).items() if count}
        named = [Kind(site, name, count / sum(counts.values())) for name, count in counts.items()]
        all_kinds += named or [Kind(site, None, 1.0)]
    return all_kinds


def _spare_rooms(day: Day, site: str | None) -> list[str]:
    """Return the rooms without a list that will be opened for added cases of any specialty."""
    count = day.hospital.arrivals.streams[site].setting("rooms_without_a_list", day.date) or 0
    without_a_list = [
        room
        for room in day.rooms.values()
        if (site is None or is_at(room, site))
        and not any(op.case.planned is not None for op in day.by_room[room.name])
        and not _is_ruled_out(day, room.name)
    ]
    # Rooms that already have a case come first, and then those that have a team.
    without_a_list.sort(key=lambda room: (not day.by_room[room.name], not room.is_staffed))
    return [room.name for room in without_a_list[:count]]


def _is_ruled_out(day: Day, room: str) -> bool:
    """Return whether the settings close a room, or say that it has no team on this day."""
    settings = day.hospital.rooms.get(room, RoomSettings())
    has_a_team = (settings.staffed_on or {}).get(str(day.date or UNDATED))
    return bool(settings.closed) or has_a_team is False


def rooms_that_take(day: Day, kind: Kind) -> Bools:
    """Return, for each room of the day, whether an arriving case of some kind may go there.

    The first choice is the site's spare rooms, with its staffed rooms that take the specialty.
    Failing that, it is the site's staffed rooms, then its rooms that take the specialty, then all
    of its rooms, and at last every room.
    """
    rooms, case = day.rooms.values(), Case(id="", expected_duration=1, specialty=kind.specialty)
    at_site = np.array([kind.site is None or is_at(room, kind.site) for room in rooms], bool)
    staffed = at_site & np.array([room.is_staffed for room in rooms], bool)
    takes = np.array([room.takes(case) for room in rooms], bool)
    spare = np.isin([*day.rooms], _spare_rooms(day, kind.site))
    choices = (staffed & takes | spare, staffed, at_site & takes, at_site)
    return next((choice for choice in choices if choice.any()), np.ones(len(rooms), bool))


def draw_arrivals(day: Day, runs: int, random: np.random.Generator) -> tuple[Records, Ints]:
    """Draw each run's arrivals in order of time, and their true lengths in minutes.

    Both arrays have a row for each run, and as many columns as the busiest run has arrivals. The
    columns that a run does not need hold cases that never arrive. A day with no room has none.
    """
    all_kinds = kinds(day)
    by_site = [np.zeros(0, ARRIVAL)]
    run_of: list[Ints] = [np.zeros(0, np.int64)]
    for site, table in day.hospital.arrivals.streams.items():
        if day.rooms and (stretches := [span for span in _spans(day, site) if span[2]]):
            begins, ends, means = map(np.array, zip(*stretches, strict=True))
            counts = _draw_counts(float(means.sum()), runs, random)
            drawn = np.zeros(counts.sum(), ARRIVAL)
            span = random.choice(len(means), len(drawn), p=means / means.sum())
            drawn["at"] = random.integers(begins[span], ends[span])
            shares = {n: kind.share for n, kind in enumerate(all_kinds) if kind.site == site}
            drawn["kind"] = random.choice([*shares], len(drawn), p=[*shares.values()])
            _draw_bookings(drawn, table, day, random)
            by_site.append(drawn)
            run_of.append(np.repeat(np.arange(runs), counts))
    drawn, run = np.concatenate(by_site), np.concatenate(run_of)
    order = np.lexsort((drawn["at"], run))
    drawn, run = drawn[order], run[order]
    turn = np.arange(len(run)) - np.searchsorted(run, run)
    arrivals = np.zeros((runs, turn.max(initial=-1) + 1), ARRIVAL)
    arrivals["at"] = arrivals["deadline"] = NEVER
    lengths = np.ones(arrivals.shape, np.int64)
    arrivals[run, turn], lengths[run, turn] = drawn, _draw_lengths(day, drawn, all_kinds, random)
    return arrivals, lengths


def _draw_counts(mean: float, runs: int, random: np.random.Generator) -> Ints:
    """Draw the number of arrivals in each run from a Poisson distribution.

    The counts cover the distribution evenly, so that a few runs give a steady mean.
    """
    from scipy.special import pdtr  # Slow to import.

    shares = (random.permutation(runs) + random.random(runs)) / runs
    counts: Ints = pdtr(np.arange(int(mean + 10 * mean**0.5 + 10)), mean).searchsorted(shares)
    return counts


def _draw_bookings(
    drawn: Records, table: SiteArrivals, day: Day, random: np.random.Generator
) -> None:
    """Draw a booked length and a deadline for each arrival, and write them into `drawn`."""
    drawn["booked"] = day.hospital.durations.minutes or _USUAL_MINUTES
    if table.minutes is not None:
        drawn["booked"] = np.maximum(table.minutes.draw(random.random(len(drawn))), 1)
    classes = table.deadlines or {}
    within = np.array([*map(int, classes), NEVER])
    chosen = np.cumsum([*classes.values()]).searchsorted(random.random(len(drawn)), "right")
    drawn["deadline"] = np.minimum(drawn["at"] + within[chosen], NEVER)


def _draw_lengths(
    day: Day, drawn: Records, all_kinds: list[Kind], random: np.random.Generator
) -> Floats:
    """Draw each arrival's true length in minutes, from its booked length and its specialty."""
    bias, spread = (
        np.array([day.hospital.durations.setting(key, None, kind.specialty) for kind in all_kinds])
        for key in ("bias", "spread")
    )
    luck = np.exp(spread[drawn["kind"]] * random.standard_normal(len(drawn)))
    lengths: Floats = np.round(drawn["booked"] * bias[drawn["kind"]] * luck).clip(1, DAY)
    return lengths
