"""The sample's list, an invented export, and newer copies of a list."""

import datetime as dt
import random
from dataclasses import replace

import orlib
from orlib.files.case_writer import case_bytes

ODD = "Ref#,Op Dt,Loc,Sched,Est,T1,T2,Stage"
PLAIN = "Case No,Date,Theatre,Scheduled Start,Booked Time (min),Wheels In,Wheels Out,Status"


def with_rows(cases, *new, date=None, without=(), **changes):
    """A copy with some rows added or dropped, and with others changed: `B={"deadline": 600}`."""
    date = date or cases.dates[0]
    kept = (case for case in cases.on(date) if case.id not in without)
    return cases.with_day(date, [*(replace(c, **changes.get(c.id, {})) for c in kept), *new])


def as_file(cases):
    return case_bytes(cases, ".csv")


def first_days(count):
    cases, _ = orlib.sample()
    return replace(
        cases,
        in_minutes=cases.in_minutes.filter(cases.in_minutes["date"] <= cases.dates[count - 1]),
    )


def queue(day, room):
    return [op.id for op in sorted(day.queue(str(room)), key=lambda op: op.standing)]


def export(days, header=ODD, rooms=("Alder", "Birch"), until=24 * 60, opens=450):
    """Three cases in each room on some days of November, as they were known at a minute."""
    rows = [header]
    for day in days:
        pick, date = random.Random(day), dt.date(2026, 11, 1) + dt.timedelta(day - 1)
        for room in rooms:
            free = opens
            for number in range(3):
                planned = opens + 90 * number
                start = max(free, planned) + pick.randint(1, 14)
                free = start + pick.randint(50, 100)
                times = [f"{t // 60:02}:{t % 60:02}" * (t <= until) for t in (start, free)]
                stage = "Klaar" if free <= until else "Bezig" if start <= until else "Gepland"
                written = f"{date:%d/%m/%Y}" if header == ODD else date
                slot = f"{planned // 60:02}:{planned % 60:02}"
                stage = stage if header == ODD else ""
                rows.append(
                    f"{room[0]}{day}-{number},{written},{room},{slot},75,{','.join(times)},{stage}"
                )
    return "\n".join(rows) + "\n"
