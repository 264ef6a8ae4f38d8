"""The controls that make a what-if scenario."""

from __future__ import annotations

import datetime as dt
from collections import Counter
from collections.abc import Callable
from typing import Any

import ipywidgets as w

from orlib.errors import InputError, quoted
from orlib.model.clock import clock, minutes_of
from orlib.model.curve import Roster
from orlib.model.names import natural
from orlib.model.settings import WEEKDAYS
from orlib.studies.what_if.scenarios import room_names
from orlib.workspace.what_ifs import PastDays

from .base import Panel, checkbox, labelled, row, set_options, set_visible, styled

_NONE = "none"
_A_MONDAY = dt.date.min


class Levers(w.VBox):  # type: ignore[misc]
    """The fields of a what-if scenario. An empty field leaves its setting as it is today."""

    def __init__(self, panel: Panel, on_change: Callable[[], object]) -> None:
        """Make the fields. `on_change` is called whenever the user changes one."""

        def watched(control: w.Widget) -> Any:
            return panel.on_change(control, lambda _: on_change())

        def field(label: str, width: int = 64, **options: Any) -> Any:
            return watched(labelled(w.Text, label, width, continuous_update=False, **options))

        self._beds, self._nurses = field("Recovery beds"), field("nurses")
        self._turnover = field("Minutes added to each turnover", placeholder="0")
        self._closing = field("Minutes added to the closing time", placeholder="0")
        self._emergencies = field("Per cent more emergencies", placeholder="0")
        self._teams = field("Teams", 44)
        self._from, self._to = field("from", 54, value="17:00"), field("to", 54, value="19:00")
        self._site = watched(labelled(w.Dropdown, "Those teams are at", 130))
        self._closed = watched(labelled(w.Dropdown, "Close room", 110))
        self._kept_free = watched(labelled(w.Dropdown, "Keep for emergencies", 110))
        self._on_time = watched(checkbox("First cases start on time"))
        super().__init__(
            [
                row(self._beds, self._nurses),
                self._turnover,
                self._closing,
                row(self._teams, self._from, self._to),
                self._site,
                self._closed,
                self._kept_free,
                self._emergencies,
                self._on_time,
            ]
        )
        styled(self, "orlib-levers")

    def draw(self, past: PastDays) -> None:
        """Offer the hospital's rooms and sites, and show today's values in the empty fields."""
        hospital = past.hospital
        rooms = sorted(room_names(past.cases, hospital).values(), key=natural)
        for control in (self._closed, self._kept_free):
            set_options(control, [(_NONE, ""), *rooms], control.value)
        set_options(self._site, sites := _sites(past), self._site.value)
        set_visible(self._site, len(sites) > 1)
        self._teams.placeholder = self._teams_today(past)
        beds, nurses = hospital.recovery.beds, hospital.recovery.nurses
        self._beds.placeholder = "no limit" if beds is None else str(beds)
        self._nurses.placeholder = "no limit" if nurses is None else f"{max(nurses.counts):g}"

    def _teams_today(self, past: PastDays) -> str:
        """Return, as text, a Monday's teams at the time from which the scenario changes them."""
        teams = past.hospital.staffing.teams_at(self._site.value or "", _A_MONDAY)
        try:
            return f"{teams(minutes_of(self._from.value, 'from')):g}" if teams else ""
        except InputError:
            return ""

    def clear(self) -> None:
        fields = self._beds, self._nurses, self._turnover, self._closing, self._emergencies
        for control in (*fields, self._teams, self._closed, self._kept_free):
            control.value = ""
        self._on_time.value = False

    def changes(self, past: PastDays) -> dict[str, Any]:
        """Return the scenario as the what-if study takes it. A bad field raises `InputError`."""
        recovery = {"beds": _number(self._beds), "nurses": _number(self._nurses)}
        more, teams = _number(self._emergencies), _number(self._teams)
        changes = {
            "recovery": {key: value for key, value in recovery.items() if value is not None},
            "turnover_change": _number(self._turnover),
            "closing_change": _number(self._closing),
            "emergencies_factor": (100 + more) / 100 if more else None,
            "first_cases_on_time": self._on_time.value or None,
            "emergency_room": self._kept_free.value or None,
            "rooms": {self._closed.value: {"closed": True}} if self._closed.value else None,
            "staffing": None if teams is None else self._staffing(past, teams),
        }
        return {key: value for key, value in changes.items() if value not in (None, {})}

    def _staffing(self, past: PastDays, teams: int) -> dict[str, Any]:
        """Return the staffing that has `teams` between the form's two times, Monday to Friday."""
        begins, ends = (minutes_of(c.value, c.description) for c in (self._from, self._to))
        if ends <= begins:
            raise InputError.of("The teams' hours end before they begin", "Give a later end.")
        staffing, site = past.hospital.staffing, self._site.value or ""
        rooms = len(room_names(past.cases, past.hospital))
        weekdays = {}
        for number, weekday in enumerate(WEEKDAYS[:5]):
            roster = staffing.teams_at(site, _A_MONDAY + dt.timedelta(number))
            old = roster or Roster.constant(rooms)  # With no roster, every room can work.
            times = sorted({*old.times, begins, ends})
            changed = (teams if begins <= t < ends else round(old(t)) for t in times)
            weekdays[weekday] = {"teams": dict(zip(map(clock, times), changed, strict=True))}
        return {"sites": {site: {"weekdays": weekdays}}} if site else {"weekdays": weekdays}


def _sites(past: PastDays) -> list[str]:
    """Return the hospital's sites, beginning with the one that has the most rooms."""
    in_settings = [room.site for room in past.hospital.rooms.values() if room.site]
    return [site for site, _ in Counter(in_settings or past.cases.sites.values()).most_common()]


def _number(field: w.Text) -> int | None:
    """Return the whole number in a field, or `None` if it is empty, or raise `InputError`."""
    typed = field.value.strip().replace("\N{MINUS SIGN}", "-").removesuffix("%")
    try:
        return int(typed) if typed else None
    except ValueError:
        problem = f"{field.description}: {quoted(field.value)} is not a whole number"
        raise InputError.of(problem, "Type one, or leave the field empty.") from None
