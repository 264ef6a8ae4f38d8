"""The sample's list, and newer copies of a list."""

from dataclasses import replace

import orlib
from orlib.files.case_writer import case_bytes


def with_rows(cases, *new, date=None, without=(), **changes):
    """A copy with some rows added or dropped, and with others changed: `B={"deadline": 600}`."""
    date = date or cases.dates[0]
    kept = (case for case in cases.on(date) if case.id not in without)
    return cases.with_day(date, [*(replace(c, **changes.get(c.id, {})) for c in kept), *new])


def as_file(cases):
    return case_bytes(cases, ".csv")


def first_days(count):
    cases, _ = orlib.sample()
    return replace(cases, frame=cases.frame.filter(cases.frame["date"] <= cases.dates[count - 1]))


def queue(day, room):
    return [op.id for op in sorted(day.queue(str(room)), key=lambda op: op.standing)]
