"""Days small enough to check on paper."""

from pathlib import Path

import orlib
from orlib.model.case import Case
from orlib.model.clock import clock, to_minutes

ROOT = Path(__file__).parent.parent
KNOWN = ROOT / "tests" / "known"
SAMPLE = [str(ROOT / "data" / "cases.csv"), "--hospital", str(ROOT / "data" / "hospital.toml")]


def case(name, start="08:00", length=60, room="1", **more):
    """An elective, or an emergency if `start` is None. Times are written as on a clock."""
    fields = {"planned_start": start, "emergency": start is None, **more}
    fields = {
        key: to_minutes(value) if isinstance(value, str) and ":" in value else value
        for key, value in fields.items()
    }
    return Case(id=name, room=room, expected_duration=length, **fields)


def hospital(**tables):
    return orlib.Hospital().replace(day={"open": "08:00", "close": "16:00"}).replace(**tables)


def day(*cases, at="07:00", known_ends=False, **tables):
    return orlib.view(orlib.CaseList.of(cases), hospital(**tables), at=at, known_ends=known_ends)


def times(schedule):
    """A schedule's starts as on a clock, or a day's standing ones."""
    starts = schedule.standing if isinstance(schedule, orlib.Day) else schedule.starts
    return {name: start if start is None else clock(start) for name, start in starts.items()}


def broken(schedule):
    return {rule: count for rule, count in schedule.violations.items() if count}
