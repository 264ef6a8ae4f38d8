"""A synthetic hospital of 40 rooms, on two sites, with teams, add-ons, queues and delays.

python -m benchmarks.large_hospital writes the large sample into data/.
"""

import datetime as dt
import math
import random
from dataclasses import replace
from pathlib import Path

import polars as pl

import orlib
from orlib.model.case import Case
from orlib.model.clock import DAY
from orlib.studies.fitting.curves import with_rising_curves

QUEUES = {"Add-on 1": "Main", "Add-on 2": "West"}
"""Each with its site."""
_SPECIALTIES = {
    "Orthopaedics": 150,
    "General": 140,
    "Neurosurgery": 230,
    "ENT": 100,
    "Urology": 110,
    "Gynaecology": 130,
    "Plastics": 140,
    "Cardiac": 270,
}
"""Each with its usual booked minutes."""
_ROOMS = {
    f"OR {n + 1}": [list(_SPECIALTIES)[(n + step) % 8] for step in (0, 1, 3)] for n in range(40)
}
_SITES = {room: "Main" if number < 32 else "West" for number, room in enumerate(_ROOMS)}
_TEAMS = {
    "Main": {"00:00": 3, "07:00": 32, "17:00": 22, "18:00": 15, "19:00": 10, "21:00": 6},
    "West": {"00:00": 2, "07:00": 8, "18:00": 6, "19:00": 4, "21:00": 3},
}
_WEEKEND_TEAMS = {"Main": 3, "West": 1}
_TURNOVER, _PREPARATION = 25, 30


def large_hospital() -> orlib.Hospital:
    rooms = {name: {"site": _SITES[name], "specialties": takes} for name, takes in _ROOMS.items()}
    rooms["OR 4"] |= {"weekdays": {"wednesday": {"close": "12:30"}}}
    for name in ("OR 39", "OR 40"):
        rooms[name] |= {"close": "19:00"}
    closed = {"closed": True}
    weekends = {
        site: {day: {"teams": count} for day in ("saturday", "sunday")}
        for site, count in _WEEKEND_TEAMS.items()
    }
    arrivals = {
        site: {
            "per_hour": {"00:00": 0, "06:00": rate, "18:00": 0},
            "weekdays": {
                day: {"per_hour": {"00:00": 0, "06:00": weekend, "18:00": 0}}
                for day in ("saturday", "sunday")
            },
        }
        for site, rate, weekend in (("Main", 0.9, 0.4), ("West", 0.17, 0.1))
    }
    lengths = {0: 50, 10: 70, 25: 90, 50: 130, 75: 180, 90: 245, 100: 340}
    hospital = orlib.Hospital().replace(
        arrivals={"minutes": lengths, "deadlines": {360: 0.28}, "sites": arrivals},
        day={
            "open": "07:30",
            "close": "17:00",
            "last_start": "24:00",
            "turnover": _TURNOVER,
            "max_forward": 60,
            "queues": list(QUEUES),
        },
        weekdays={"thursday": {"open": "08:30"}, "saturday": closed, "sunday": closed},
        rooms=rooms | {queue: {"site": site} for queue, site in QUEUES.items()},
        staffing={"sites": {s: {"teams": _TEAMS[s], "weekdays": weekends[s]} for s in _TEAMS}},
        emergencies={"preparation": _PREPARATION},
        durations={"bias": 0.97, "spread": 0.28},
        delays={
            "first_case": {0: 0, 50: 3, 90: 18, 100: 45},
            "turnover": {0: 18, 50: 33, 90: 55, 100: 90},
            "moved_turnover": {0: 25, 50: 46, 90: 75, 100: 120},
        },
        holding={"penalty_from": "09:00", "penalty": {6: 1, 8: 3}},
        recovery={"penalty": {15: 0.5, 17: 1, 19: 2, 21: 4}},
    )
    return with_rising_curves(hospital, orlib.Hospital())


def _case(pick: random.Random, specialty: str, **more: object) -> Case:
    booked = round(pick.lognormvariate(math.log(_SPECIALTIES[specialty]), 0.4) / 10) * 10
    return Case(id="", expected_duration=min(max(booked, 30), 480), specialty=specialty, **more)


def _plan(pick: random.Random, hospital: orlib.Hospital, date: dt.date) -> list[Case]:
    cases = []
    for room, takes in _ROOMS.items():
        hours = hospital.hours(room, date)
        start, full = hours.open, hours.close - pick.randint(0, 240)
        while not hours.closed:
            booked_at = -pick.randint(2 * DAY, 40 * DAY)
            case = _case(pick, takes[0], room=room, planned_start=start, booked_at=booked_at)
            if start > hours.open and start + case.expected_duration > full:
                break
            cases.append(case)
            start += case.expected_duration + _TURNOVER
    return cases


def _add_ons(pick: random.Random, count: int) -> list[Case]:
    cases = []
    for booked_at in sorted(pick.randint(6 * 60, 19 * 60) for _ in range(count)):
        case = _case(
            pick,
            pick.choice(list(_SPECIALTIES)[:6]),
            add_on=True,
            booked_at=booked_at,
            planned_room=pick.choices(list(QUEUES), (4, 1))[0],
        )
        if pick.random() < 0.8:
            deadline = pick.choice([booked_at + 360, None, None])
            cases.append(replace(case, emergency=True, arrival=booked_at, deadline=deadline))
        else:
            cases.append(replace(case, planned_start=math.ceil(booked_at / 30) * 30 + 120))
    return cases


def _day(pick: random.Random, hospital: orlib.Hospital, date: dt.date) -> list[Case]:
    """Lists go in order, and then each add-on where it can start first at its site."""
    plan = _plan(pick, hospital, date)
    teams = {site: hospital.staffing.teams_at(site, date) for site in _TEAMS}
    free, went = {}, []
    for case in [*plan, *_add_ons(pick, pick.randint(10, 18) if plan else pick.randint(4, 8))]:
        site = _SITES[case.room] if case.room else QUEUES[case.planned_room]
        fitting = [r for r in _ROOMS if _SITES[r] == site and case.specialty in _ROOMS[r]]
        room = case.room or min(fitting, key=lambda name: free.get(name, 0))
        due = case.arrival + _PREPARATION if case.emergency else case.planned_start
        delay = hospital.delays.turnover if room in free else hospital.delays.first_case
        delay = delay if case.room else hospital.delays.moved_turnover
        drawn = int(delay.draw(pick.random()))
        early = pick.choice([0, 0, 30]) if case.room else 0
        start = max(free[room] + drawn, due - early) if room in free else due + drawn
        at_site = [other for other in went if _SITES[other.room] == site]
        while sum(o.actual_start <= start < o.actual_end for o in at_site) >= teams[site](start):
            start += 5
        free[room] = start + max(
            round(case.expected_duration * pick.lognormvariate(-0.03, 0.28)), 20
        )
        went.append(
            replace(
                case,
                id=f"L{date:%m%d}-{len(went) + 1:03d}",
                room=room,
                site=site,
                actual_start=start,
                actual_end=free[room],
            )
        )
    return went


def large_cases(days: int = 28, seed: int = 0) -> orlib.CaseList:
    pick, hospital = random.Random(seed), large_hospital()
    dates = (dt.date(2026, 9, 7) + dt.timedelta(n) for n in range(days))
    each = (orlib.CaseList.of(_day(pick, hospital, date), date) for date in dates)
    return orlib.CaseList(pl.concat(day.in_minutes for day in each))


if __name__ == "__main__":
    data = Path(__file__).parent.parent / "data"
    orlib.write_cases(large_cases(), data / "large-cases.csv")
    orlib.write_hospital(large_hospital(), data / "large-hospital.toml")
