"""The controls that make a what-if, one question at a time."""

from __future__ import annotations

import datetime as dt
import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import ipywidgets as w

from orlib.errors import InputError, quoted
from orlib.model.clock import clock, minutes_of
from orlib.model.curve import Roster
from orlib.model.hospital import Recovery
from orlib.model.names import natural
from orlib.model.settings import WEEKDAYS
from orlib.scoring.concerns import as_settings
from orlib.studies.what_if.scenarios import room_names
from orlib.workspace.snapshot import Snapshot
from orlib.workspace.what_ifs import PastDays

from .base import Panel
from .controls import checkbox, entry, labelled, row, set_options, set_visible, styled

_NONE = "none"
_A_MONDAY = dt.date.min
_MOST_MINUTES, _MOST_PER_CENT, _MOST_COUNT = 600, 400, 200


class Levers(w.VBox):  # type: ignore[misc]
    """The fields of a what-if. Filling one empties the others, unless they are to be combined."""

    def __init__(self, panel: Panel, on_change: Callable[[], object]) -> None:
        """Make the fields. `on_change` is called whenever the user changes one."""
        self._panel, self._levers = panel, list[w.Widget]()

        def lever(control: w.Widget) -> Any:
            def changed(value: object) -> None:
                if value and not self._combine.value:
                    self.clear(but=control)
                on_change()

            self._levers.append(control)
            return panel.on_change(control, changed)

        def detail(control: w.Widget) -> Any:
            return panel.on_change(control, lambda _: on_change())

        self.priorities = lever(checkbox("Use the agreed priorities"))
        self._beds = lever(entry("Recovery beds", 84))
        self._turnover = lever(entry("Minutes added to each turnover", 84, "such as -5"))
        self._closing = lever(entry("Minutes added to the closing time", 84, "such as 30"))
        self._teams = lever(entry("Teams", 62))
        self._from = detail(entry("from", 54, value="17:00"))
        self._to = detail(entry("to", 54, value="19:00"))
        self._site = detail(labelled(w.Dropdown, "Those teams are at", 110))
        self._closed = lever(labelled(w.Dropdown, "Close room", 84))
        self._kept_free = lever(labelled(w.Dropdown, "Keep for emergencies", 84))
        self._emergencies = lever(entry("Per cent more emergencies", 84, "such as 20"))
        self._on_time = lever(checkbox("First cases start on time"))
        self._combine = styled(checkbox("Combine several changes"), "orlib-combine")
        days = entry("Days", 190, "first..last")
        self.period = panel.on_change(days, lambda typed: panel.workspace.pick(period=typed))
        """The days to play on. The panel puts this field under the others."""
        teams = [row(self._teams, self._from, self._to), self._site]
        super().__init__([*self._levers[:4], *teams, *self._levers[5:], self._combine])
        styled(self, "orlib-levers")

    def draw(self, state: Snapshot) -> None:
        """Offer the hospital's rooms and sites, and show today's values in the empty fields."""
        past, hospital = state.past_days, state.past_days.hospital
        rooms = sorted(room_names(past.cases, hospital).values(), key=natural)
        for control in (self._closed, self._kept_free):
            set_options(control, [(_NONE, ""), *rooms])
        self.period.value = state.view.period
        set_options(self._site, sites := _sites(past))
        set_visible(self._site, len(sites) > 1)
        self._teams.placeholder = self._teams_today(past)
        beds = _staffed_beds(hospital.recovery)
        self._beds.placeholder = "no limit" if beds is None else f"now {beds}"
        self.priorities.disabled = not state.moved_prices
        self.priorities.value &= bool(state.moved_prices)

    def _teams_today(self, past: PastDays) -> str:
        """Return, as text, a Monday's teams at the time from which the scenario changes them."""
        teams = past.hospital.staffing.teams_at(self._site.value or "", _A_MONDAY)
        try:
            return f"now {teams(minutes_of(self._from.value, 'from')):g}" if teams else ""
        except InputError:
            return ""

    @property
    def is_empty(self) -> bool:
        return not any(control.value for control in self._levers)

    def clear(self, but: w.Widget | None = None) -> None:
        """Empty the fields, without a word to the panel."""
        with self._panel.quietly():
            for control in (c for c in self._levers if c.value and c is not but):
                control.value = False if isinstance(control, w.Checkbox) else ""

    def changes(self, state: Snapshot) -> dict[str, Any]:
        """Return the scenario as the what-if study takes it. A bad field raises `InputError`."""
        past = state.past_days
        more = _number(self._emergencies, -100, _MOST_PER_CENT)
        shortest = -math.floor(past.hospital.usual_turnover) or -_MOST_MINUTES
        beds, teams = self._beds.value.strip(), self._teams.value.strip()
        changes = {
            **(as_settings(state.moved_prices) if self.priorities.value else {}),
            "recovery": self._recovery(past.hospital.recovery) if beds else None,
            "turnover_change": _number(self._turnover, shortest, _MOST_MINUTES) or None,
            "closing_change": _number(self._closing, -_MOST_MINUTES, _MOST_MINUTES) or None,
            "emergencies_factor": (100 + more) / 100 if more else None,
            "first_cases_on_time": self._on_time.value or None,
            "emergency_room": self._kept_free.value or None,
            "rooms": {self._closed.value: {"closed": True}} if self._closed.value else None,
            "staffing": self._staffing(past) if teams else None,
        }
        return {key: value for key, value in changes.items() if value is not None}

    def _recovery(self, today: Recovery) -> dict[str, Any]:
        """Return the typed beds, with as many more nurses as they need."""
        beds = _count(self._beds, _staffed_beds(today), least=1)
        nurses, each = today.nurses, today.patients_per_nurse
        if nurses is None or max(nurses.counts) * each >= beds:
            return {"beds": beds}
        more = math.ceil(beds / each - max(nurses.counts))
        roster = {clock(time): round(nurses(time) + more) for time in nurses.times}
        return {"beds": beds, "nurses": roster if len(roster) > 1 else roster.popitem()[1]}

    def _staffing(self, past: PastDays) -> dict[str, Any]:
        """Return the staffing with the typed teams between the two times, Monday to Friday."""
        begins, ends = (minutes_of(c.value, c.description) for c in (self._from, self._to))
        if ends <= begins:
            raise InputError.of("The teams' hours end before they begin", "Give a later end.")
        staffing, site = past.hospital.staffing, self._site.value or ""
        rooms = len(room_names(past.cases, past.hospital))
        weekdays = {}
        for number, weekday in enumerate(WEEKDAYS[:5]):
            roster = staffing.teams_at(site, _A_MONDAY + dt.timedelta(number))
            old = roster or Roster.constant(rooms)  # With no roster, every room can work.
            teams = {time: round(old(time)) for time in sorted({*old.times, begins, ends})}
            teams |= {t: _count(self._teams, n) for t, n in teams.items() if begins <= t < ends}
            weekdays[weekday] = {"teams": {clock(time): count for time, count in teams.items()}}
        return {"sites": {site: {"weekdays": weekdays}}} if site else {"weekdays": weekdays}


def _staffed_beds(recovery: Recovery) -> int | None:
    """Return the most patients that recovery can have at once, or `None` if there is no limit."""
    most = max(recovery.capacity.counts)
    return None if math.isinf(most) else int(most)


def _sites(past: PastDays) -> list[str]:
    """Return the hospital's sites, beginning with the one that has the most rooms."""
    in_settings = [room.site for room in past.hospital.rooms.values() if room.site]
    return [site for site, _ in Counter(in_settings or past.cases.sites.values()).most_common()]


def _typed(field: w.Text) -> str:
    text: str = field.value.strip().removesuffix("%")
    return text.replace("\N{MINUS SIGN}", "-").replace(" ", "")


def _number(field: w.Text, least: int, most: int) -> int:
    """Return the whole number in a field, which is 0 if it is empty, or raise `InputError`."""
    with suppress(ValueError):
        if least <= (number := int(_typed(field) or 0)) <= most:
            return number
    problem = f"{field.description}: {quoted(field.value)} cannot be used"
    raise InputError.of(problem, f"Type a whole number from {least} to {most}, or nothing.")


def _count(field: w.Text, today: int | None, least: int = 0) -> int:
    """Return the count that a field asks for. With a sign, it says how many more or fewer."""
    if _typed(field)[:1] not in "+-":
        return _number(field, least, _MOST_COUNT)
    if today is None:
        problem = f"{field.description}: today there is no limit to add to or take from"
        raise InputError.of(problem, "Type how many there are to be in all.")
    return today + _number(field, least - today, _MOST_COUNT)
