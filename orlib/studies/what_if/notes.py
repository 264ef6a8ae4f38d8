"""Notes on the settings of a scenario that cannot do what their author likely expects."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from orlib.errors import listed
from orlib.model.hospital import Hospital
from orlib.studies.what_if.replays import PRICES
from orlib.studies.what_if.scenarios import WhatIf, usual_turnover

_IGNORE_PRICES = ("none", "habit")
_NOT_IN_A_REPLAY = ("format", "columns", "urgency", "arrivals", "ranges", "day.time_zone")
_ONLY_FOR_SEARCHES = ("durations", "day.step", "day.max_break", "emergencies.max_extra_wait")


def notes_on(scenario: WhatIf, today: Hospital, policy: str) -> Iterator[str]:
    """Yield a sentence for each change in a scenario that cannot have the effect expected of it."""
    changed, levers = scenario.hospital(today), scenario.levers
    keys = set(_keys(scenario.tables))
    if unused := sorted(keys.intersection(_NOT_IN_A_REPLAY)):
        yield f"{listed(unused)} can have no effect, since a replay has the list's real cases."
    prices = {f"{t}.{key}".rstrip(".") for t, keys in PRICES.items() for key in keys or ("",)}
    if policy in _IGNORE_PRICES and (unused := sorted(keys & {*prices, *_ONLY_FOR_SEARCHES})):
        yield (
            f"{listed(unused)} can have no effect under the policy {policy}, which weighs no "
            "costs. Use the policy advice."
        )
    if "day.turnover" in keys and changed.delays.turnover is not None:
        yield (
            "day.turnover has no effect on how long a turnover takes, since [delays] turnover is "
            "set. Use turnover_change."
        )
    if levers.turnover_change < 0 and not usual_turnover(today):
        yield "Turnovers take no time in these settings, so they cannot be shorter."
    if levers.first_cases_on_time and today.delays.first_case is None:
        yield (
            "First cases are never late in these settings, so that can have no effect. Fitting the "
            "settings to your list, as orlib init does, measures their delays."
        )
    for key in ("open", "close"):
        exceptions = [*changed.rooms.values(), *changed.weekdays.values()]
        if f"day.{key}" in keys and any(getattr(hours, key) is not None for hours in exceptions):
            remedy = " Use closing_change to move them all." if key == "close" else ""
            yield f"day.{key} has no effect on rooms or weekdays that have other hours.{remedy}"
    if "staffing.teams" in keys and (sites := changed.staffing.sites):
        yield f"staffing.teams has no effect at {listed(sites)}. Set staffing.sites.NAME.teams."
    for unit in ("holding", "recovery"):
        if f"{unit}.beds" in keys:
            yield from _notes_on_beds(unit, getattr(today, unit), getattr(changed, unit))


def _notes_on_beds(unit: str, today: Any, changed: Any) -> Iterator[str]:
    """Yield a sentence if a change to the beds of holding or recovery cannot add capacity."""
    if changed.beds is None:
        return
    if today.beds is None and today.nurses is None:
        yield (
            f"Today's settings put no limit on {unit}, so {changed.beds} beds are fewer than "
            "today's. Give today's beds in the settings first."
        )
    elif (most := max(changed.capacity.counts)) < changed.beds:
        yield (
            f"The nurses of {unit} can care for {most:.0f} patients, so beds beyond that have no "
            "effect. Add nurses too."
        )


def _keys(tables: Mapping[str, Any]) -> Iterator[str]:
    """Yield the name of each table, and each of its keys as `table.key`."""
    for name, table in tables.items():
        yield name
        yield from (f"{name}.{key}" for key in (table if isinstance(table, Mapping) else ()))
