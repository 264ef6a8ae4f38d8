"""Synthetic days of any size and seed: python -m benchmarks.synthetic --rooms 30 FOLDER."""

import argparse
import datetime as dt
import math
import random
from dataclasses import replace
from pathlib import Path

import polars as pl

import orlib
from orlib.model.case import Case

_OPEN, _LAST_ARRIVAL = 8 * 60, 17 * 60
_LENGTHS = (30, 45, 45, 60, 60, 75, 90, 90, 105, 120, 135, 150, 180, 240)
_EMERGENCIES_PER_ROOM = 1.3


def _room(pick: random.Random, room: int, xray_share: float) -> list[Case]:
    def case(number: int, **more: object) -> Case:
        length = pick.choice(_LENGTHS)
        return Case(
            id=f"R{room}-{number}",
            room=str(room),
            expected_duration=length,
            surgeon=f"S{room}",
            xray=pick.random() < xray_share,
            tissue=pick.random() < 0.07,
            complex=pick.random() < 0.006,
            procedure=f"P{length}",
            **more,
        )

    cases, planned = [], _OPEN + 15 * (room % 2 == 0)
    full = planned + pick.randint(150, 420)
    while planned < full and len(cases) < 6:
        cases.append(case(len(cases) + 1, planned_start=planned))
        planned += cases[-1].expected_duration
    # Emergencies go to the rooms that have time for them.
    for _ in range(
        sum(
            pick.random() < _EMERGENCIES_PER_ROOM / 2
            for _ in range(2 + (planned < 13 * 60) - (planned > 15 * 60))
        )
    ):
        arrival = pick.randint(_OPEN - 60, _LAST_ARRIVAL - 120)
        deadline = arrival + pick.choice((240, 360)) if pick.random() < 0.6 else None
        cases.append(case(len(cases) + 1, emergency=True, arrival=arrival, deadline=deadline))

    free, went = _OPEN, []
    for listed in sorted(
        cases, key=lambda c: c.planned_start or c.arrival + (60 if c.deadline else 180)
    ):
        start = max(free, listed.planned_start or listed.arrival) + pick.randint(0, 15)
        free = start + max(round(listed.expected_duration * pick.lognormvariate(-0.18, 0.35)), 15)
        # A deadline that the room could not have met would make a large day always infeasible.
        deadline = listed.deadline and max(listed.deadline, start + 30)
        went.append(replace(listed, actual_start=start, actual_end=free, deadline=deadline))
    return went


def synthetic_cases(rooms: int = 10, days: int = 1, seed: int = 0) -> orlib.CaseList:
    pick, frames = random.Random(seed), []
    for day in range(days):
        cases = [
            c
            for room in range(1, rooms + 1)
            for c in _room(pick, room, 0.55 if room % 10 in (1, 4, 7) else 0.02)
        ]
        frames.append(orlib.CaseList.of(cases, dt.date(2027, 1, 1) + dt.timedelta(day)).in_minutes)
    return orlib.CaseList(pl.concat(frames))


def fullest_day(seed: int = 0) -> orlib.CaseList:
    """As many cases and rooms as a day may have: ten short ones in each of 200."""
    pick, cases = random.Random(seed), []
    for room in range(1, 201):
        planned = actual = _OPEN + 15 * (room % 2 == 0)
        for number in range(10):
            length = pick.choice((35, 40, 45, 50, 60))
            actual = max(actual, planned) + pick.randint(0, 6)
            ends = actual + round(length * pick.lognormvariate(0, 0.2))
            times = {"planned_start": planned, "actual_start": actual, "actual_end": ends}
            cases.append(
                Case(id=f"{room}-{number}", room=str(room), expected_duration=length, **times)
            )
            planned, actual = planned + length, ends
    return orlib.CaseList.of(cases)


def _mixed_day(pick: random.Random, rooms: int) -> list[Case]:
    cases: list[Case] = []

    def add(room: int, **more: object) -> int:
        booked = min(max(round(pick.lognormvariate(math.log(91), 0.43) / 15), 2), 20) * 15
        took = max(round(booked * pick.lognormvariate(math.log(0.86), 0.3)), 15)
        start = more.get("planned_start") or max(more["arrival"], _OPEN)
        cases.append(
            Case(
                id=f"C{len(cases) + 1}",
                room=str(room),
                expected_duration=booked,
                actual_start=start,
                actual_end=start + took,
                surgeon=f"S{room}",
                xray=pick.random() < 0.165,
                tissue=pick.random() < 0.07,
                complex=pick.random() < 0.005,
                **more,
            )
        )
        return booked

    ends = {room: _OPEN + 15 * (room % 2 == 0) for room in range(1, rooms + 1)}
    for room in ends:
        full = pick.randint(10 * 60 + 30, 14 * 60 + 30)
        while ends[room] < full:
            ends[room] += add(room, planned_start=ends[room])
    count = sum(pick.random() < 0.126 for _ in range(10 * rooms))
    for arrival in sorted(pick.randint(7 * 60, 15 * 60) for _ in range(count)):
        room = min(ends, key=ends.__getitem__)
        deadline = arrival + pick.choice((240, 360)) if pick.random() < 1 / 3 else None
        ends[room] += add(room, emergency=True, arrival=arrival, deadline=deadline)
    return cases


def days_to_replay(rooms: int = 10, days: int = 1, seed: int = 0) -> orlib.CaseList:
    """With the sample's case mix. Only the lengths of the actual times mean anything."""
    pick, first = random.Random(seed), dt.date(2027, 1, 1)
    each = (
        orlib.CaseList.of(_mixed_day(pick, rooms), first + dt.timedelta(n)) for n in range(days)
    )
    return orlib.CaseList(pl.concat(day.in_minutes for day in each))


def synthetic_hospital(rooms: int = 10) -> orlib.Hospital:
    """The sample's without turnovers, and with its units and curves grown to the rooms."""

    def grown(amount: float) -> int:
        return math.ceil(amount * rooms / 10)

    settings = orlib.sample()[1].to_dict()
    del settings["delays"]
    settings["rooms"] = {str(n): {"anaesthetist": f"A{(n + 1) // 2}"} for n in range(1, rooms + 1)}
    for unit in (settings["holding"], settings["recovery"]):
        unit["beds"] = grown(unit["beds"])
        unit["penalty"] = {grown(int(load)): cost for load, cost in unit["penalty"].items()}
    settings["holding"]["nurses"] = {"00:00": grown(6), "08:30": grown(3)}
    settings["recovery"]["nurses"] = grown(3)
    settings["radiology"]["radiologists"] = grown(2)
    return orlib.Hospital.from_dict(settings)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    for name, default in (("rooms", 10), ("days", 1), ("seed", 0)):
        parser.add_argument(f"--{name}", type=int, default=default)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    orlib.write_cases(
        synthetic_cases(args.rooms, args.days, args.seed), args.folder / "synthetic.csv"
    )
    orlib.write_hospital(synthetic_hospital(args.rooms), args.folder / "hospital.toml")
