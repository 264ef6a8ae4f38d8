"""The concerns that a hospital weighs against each other: the stakeholders, and emergencies' waits.

A day's outcome is each concern's *burden* times its price, plus a rest that no priority changes.
The rest has the deadlines, so they can be neither voted on nor traded away.
"""

from __future__ import annotations

from collections.abc import Mapping

from orlib.model.caselist import CaseList
from orlib.model.hospital import Hospital
from orlib.scoring.figures import RunTable
from orlib.scoring.stakeholder import OvertimeCost, Stakeholder, without
from orlib.scoring.stakeholders import DECLARED, STAKEHOLDERS, costs_of

Prices = Mapping[str, float]
"""A price for each concern. A stakeholder's price is their priority."""

EMERGENCIES = Stakeholder(
    name="emergencies",
    title="Emergencies",
    figure="an emergency's wait",
    measure="mean wait",
    costs=lambda hospital: (),
    lack=without("emergency", "The list has no emergencies."),
)
"""The concern whose price is `[outcome] emergency_hour`. Its burden is the hours waited."""
CONCERNS = {concern.name: concern for concern in (EMERGENCIES, *DECLARED)}
FACTORS = tuple(2 ** (half / 2) for half in range(-6, 7))
"""The settings of a slider, as multiples of today's price: from an eighth to eight times."""


def prices_of(hospital: Hospital) -> dict[str, float]:
    """Return a hospital's price for each concern, in the order of `CONCERNS`."""
    return {EMERGENCIES.name: hospital.outcome.emergency_hour, **dict(hospital.priorities)}


_DEFAULTS = prices_of(Hospital())


def centres(prices: Prices) -> dict[str, float]:
    """Return the prices that sliders and votes start from. One of 0 starts from its default."""
    return {name: price or _DEFAULTS[name] for name, price in prices.items()}


def as_settings(prices: Prices) -> dict[str, dict[str, float]]:
    """Return some prices as the tables and keys of a hospital file."""
    tables: dict[str, dict[str, float]] = {}
    for name, price in prices.items():
        table, key = (
            ("outcome", "emergency_hour") if name == EMERGENCIES.name else ("priorities", name)
        )
        tables.setdefault(table, {})[key] = price
    return tables


def with_prices(hospital: Hospital, prices: Prices) -> Hospital:
    """Return a hospital with other prices, which must be valid, since they are not checked."""
    tables = as_settings(prices).items()
    changed = {name: getattr(hospital, name).model_copy(update=keys) for name, keys in tables}
    return hospital.model_copy(update=changed)


def unknown_concerns(cases: CaseList, hospital: Hospital) -> dict[str, str]:
    """Return the concerns that a list says nothing about, each with a sentence on what it lacks."""
    return {name: lack for name, one in CONCERNS.items() if (lack := one.lack(cases, hospital))}


def amounts_in(table: RunTable, summed: Mapping[str, float]) -> dict[str, float]:
    """Return the mean amount of each concern, given what each stakeholder's costs sum up to.

    The rooms' overtime and the emergencies' wait are taken from the table, as everywhere else.
    """
    overtime = float(table.overtime.sum(axis=1).mean())
    in_rooms = {who: overtime for who, cost in costs_of(table.day, OvertimeCost) if cost.per_room}
    amounts = {who: in_rooms.get(who, summed[who]) for who in STAKEHOLDERS}
    return {EMERGENCIES.name: table.emergency_wait or 0.0, **amounts}
