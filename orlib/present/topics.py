"""The hospital's settings by topic, in the order and the words in which a form shows them."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple, get_args

from orlib.errors import listed, plural
from orlib.model.curve import Curve
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.model.settings import WEEKDAYS
from orlib.present.plots import theme
from orlib.present.settings import meaning

FIRST, CURVES = "Hours, beds, teams and prices", "What each harm costs"
BY_NAME = {
    "A room": "rooms",
    "A weekday": "weekdays",
    "A surgeon": "surgeons",
    "An instrument set": "instruments",
}
_UNITS = ("holding", "recovery", "radiology", "pathology", "assistants", "logistics")
_TABLES = {
    "The day's other rules": ("day", "emergencies"),
    "Holding, recovery and other units": _UNITS,
    "Case lengths and delays": ("durations", "delays"),
    "Cases still to come": ("arrivals",),
}
TOPICS = (FIRST, CURVES, *BY_NAME, *_TABLES)
_FIRST = {
    "Hours": {
        "day.open": "Rooms open at",
        "day.close": "Overtime begins at",
        "day.last_start": "Last elective starts by",
    },
    "Beds": {
        "recovery.beds": "Recovery beds",
        "recovery.nurses": "Recovery nurses",
        "holding.beds": "Holding beds",
        "holding.nurses": "Holding nurses",
    },
    "Teams": {},
    "Prices": {
        "day.cancellation_cost": "A cancelled case",
        "outcome.missed_deadline": "A missed deadline",
        "outcome.emergency_hour": "An emergency's hour",
        "outcome.held_hour": "An hour held in a room",
        "outcome.change": "Any change",
        "outcome.new_time": "A new time told",
        "outcome.room_change": "Moving an elective",
    },
}
CURVE_TITLES = {
    "patient.later": ("An elective starts late", "minutes"),
    "patient.earlier": ("An elective starts early", "minutes"),
    "patient.emergency_wait": ("An emergency waits", "minutes"),
    "ward.penalty": ("A ward's patient is off plan", "minutes"),
    "assistants.penalty": ("A room works overtime", "minutes"),
    "holding.penalty": ("Holding is crowded", "patients at once, for a quarter of an hour"),
    "recovery.penalty": ("Recovery is crowded", "patients at once, for a quarter of an hour"),
    "radiology.penalty": ("Radiologists stay on", "per cent of the time that they are needed"),
    "pathology.penalty": ("The laboratory closes late", "minutes"),
}
"""The title of each cost curve, and the unit of its thresholds."""


class FormRow(NamedTuple):
    """One setting in a form."""

    heading: str
    label: str
    path: tuple[str, ...]
    about: str


def _fields(table: str) -> dict[str, Any]:
    """Return the types of a table's settings, or of each entry's, without the further tables."""
    kind = Hospital.model_fields[table].annotation
    fields = getattr(get_args(kind)[1] if get_args(kind) else kind, "model_fields", {}).items()
    return {key: f.annotation for key, f in fields if "dict" not in repr(f.annotation)}


def kind_of(path: tuple[str, ...]) -> Any:
    """Return the type of the setting at a path, or `None` for one deep in a table."""
    return _fields(path[0]).get(path[-1])


def names_in(topic: str, day: Day) -> list[tuple[str, str]]:
    """Return the label and the name of each thing that a topic has settings for, if it has many."""
    hospital, cases = day.hospital, [op.case for op in day.operations]
    if topic == CURVES:
        fields = ((t, key, kind) for t in Hospital.model_fields for key, kind in _fields(t).items())
        curves = (f"{table}.{key}" for table, key, kind in fields if kind is Curve)
        titles = {path: title for path, (title, _) in CURVE_TITLES.items()}
        return [(titles.get(path, path), path) for path in dict.fromkeys((*titles, *curves))]
    names: dict[str | None, list[Any]] = {
        "rooms": [*day.rooms, *hospital.rooms],
        "weekdays": list(WEEKDAYS),
        "surgeons": [*hospital.surgeons, *(name for case in cases for name in case.surgeons)],
        "instruments": [*hospital.instruments, *(case.instrument_set for case in cases)],
    }
    return [(name, name) for name in dict.fromkeys(names.get(BY_NAME.get(topic), ())) if name]


def rows_of(topic: str, name: str | None, hospital: Hospital) -> Iterator[FormRow]:
    """Yield the settings of a topic. `name` is the room, curve or the like that was chosen."""
    if topic == FIRST:
        for heading, labels in _FIRST.items():
            for path, label in labels.items():
                table, key = path.split(".")
                about = _exceptions(hospital, key) if table == "day" else ""
                yield FormRow(heading, label, (table, key), about or meaning(table, key))
            yield from _teams(hospital) if heading == "Teams" else ()
    elif topic == CURVES and name:
        about = 'Write "30 = 1.5" for: more than 30 costs 1.5. For no cost at all, write "nothing".'
        yield FormRow("", "Its steps", tuple(name.split(".")), about)
    elif topic in BY_NAME and name:
        yield from (_row("", BY_NAME[topic], name, key) for key in _fields(BY_NAME[topic]))
    shown_first = {path for labels in _FIRST.values() for path in labels}
    for table in _TABLES.get(topic, ()):
        for key, kind in _fields(table).items():
            if kind is not Curve and f"{table}.{key}" not in shown_first:
                yield _row(table.capitalize(), table, key)


def _row(heading: str, *path: str) -> FormRow:
    """Return the row of a setting that is labelled with its key."""
    table, *_, key = path
    return FormRow(heading, key.replace("_", " ").capitalize(), path, meaning(table, key))


def _exceptions(hospital: Hospital, key: str) -> str:
    """Return a remark on the rooms and weekdays whose hours win over the day's, if any do."""
    rooms = sum(getattr(room, key, None) is not None for room in hospital.rooms.values())
    days = sum(getattr(hours, key, None) is not None for hours in hospital.weekdays.values())
    others = listed(plural(n, noun) for n, noun in ((rooms, "room"), (days, "weekday")) if n)
    return others and f"except for {others}, set under A room or A weekday"


def _teams(hospital: Hospital) -> Iterator[FormRow]:
    """Yield each roster of teams that counts: by site if sites have any, and by weekday."""
    by_site, about = hospital.staffing.sites or {}, meaning("staffing", "teams")
    sites = {*by_site, *(room.site for room in hospital.rooms.values() if room.site)}
    for site in sorted(sites) if by_site else [""]:
        path = ("staffing", "sites", site) if site else ("staffing",)
        table = by_site.get(site) if site else hospital.staffing
        yield FormRow("Teams", f"At {site}" if site else "Teams", (*path, "teams"), about)
        for weekday in (table.weekdays or ()) if table else ():
            label = f"{site or 'Teams'} on {weekday.capitalize()}s"
            yield FormRow("Teams", label, (*path, "weekdays", weekday, "teams"), "")


def curve_chart(curve: Curve, path: str) -> theme.Spec:
    """Return a cost curve as the staircase that it is."""
    last = max(curve.thresholds, default=0) * 1.15 or 60
    x, y = [0, *curve.thresholds, last], [0, *curve.costs, curve(last)]
    trace = {"x": x, "y": y, "mode": "lines+markers", "line": {"shape": "hv", "color": theme.BLUE}}
    unit = CURVE_TITLES.get(path, ("", ""))[1]
    penalty = theme.axis("penalty", rangemode="tozero")
    return theme.chart([trace], 260, xaxis=theme.axis(unit), yaxis=penalty)
