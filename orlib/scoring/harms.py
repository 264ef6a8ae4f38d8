"""Concrete harms that people can weigh against each other, such as an hour of overtime in a room.

A cost's `harm` is a phrase with some of these fields: `{time}`, `{times}`, and a count of
`{patients}`, `{rooms}`, `{on_days}` or `{swaps}`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from orlib.errors import plural
from orlib.model.hospital import Hospital
from orlib.scoring.concerns import CONCERNS, EMERGENCIES, Prices, prices_of
from orlib.scoring.outcome import Rise
from orlib.scoring.stakeholder import PERIOD, Cost, CrowdingCost, OvertimeCost, StartCost, SwapCost

_HOUR = 60
_TIMES = {_HOUR: "an hour", 15: "15 minutes", 30: "30 minutes", 120: "2 hours", 180: "3 hours"}
_PATIENTS, _ROOMS_OR_DAYS = (1, 2, 3, 5, 8, 12, 20), (1, 2, 3, 5)
_WAITING = "{emergencies} waiting {time} longer"


@dataclass(frozen=True)
class Harm:
    """Something that can go wrong on an ordinary day. Its `text` says what."""

    text: str
    concern: str
    """The concern that it is an example of."""
    burdens: tuple[tuple[str, float], ...]
    """What it adds to the burden of each concern that it touches."""

    def cost(self, hospital: Hospital) -> float:
        """Return what this harm adds to a day's outcome.

        Parameters
        ----------
        hospital
            The settings whose priorities to use.

        Returns
        -------
        float
            The cost, which is above 0 unless the priorities that it touches are all 0.
        """
        return self.at(prices_of(hospital))

    def at(self, prices: Prices) -> float:
        return sum(prices[concern] * burden for concern, burden in self.burdens)


def harms_of(hospital: Hospital) -> dict[str, list[Harm]]:
    """Return, by concern, harms of many sizes. The first is the plainest, and serves as its unit.

    A concern whose curves cost nothing is left out.
    """
    who, sizes = EMERGENCIES.name, product((_HOUR, 30, 120), _ROOMS_OR_DAYS)
    harms = {who: [Harm(_text(_WAITING, n, t), who, ((who, n * t / _HOUR),)) for t, n in sizes]}
    for name, concern in CONCERNS.items():
        costs = (cost for cost in concern.costs(hospital) if cost.harm)
        examples = (example for cost in costs for example in _examples(name, cost, hospital))
        if costly := [harm for harm in examples if dict(harm.burdens)[name] > 0]:
            harms[name] = costly
    return harms


def _text(phrase: str, count: int, minutes: int = _HOUR, per_cent: float = 0) -> str:
    """Return a cost's `harm` with its fields filled in."""
    rooms = "one room" if count == 1 else f"each of {count} rooms"
    counted = {f"{noun}s": plural(count, noun) for noun in ("patient", "swap")}
    counted["on_days"] = f" on {count} days" if count > 1 else ""
    counted |= {"rooms": rooms, "emergencies": plural(count, "emergency", "emergencies")}
    words = {name: "one" + text[1:] if text[:2] == "1 " else text for name, text in counted.items()}
    times = "twice" if per_cent == 200 else f"{per_cent / 100:g} times"
    return phrase.format(**words, time=_TIMES[minutes], times=times)


def _examples(who: str, cost: Cost, hospital: Hospital) -> Iterator[Harm]:
    """Yield harms of several sizes for one cost, each with the burden that the outcome gives it."""

    def harm(burden: float, count: int, minutes: int = _HOUR, per_cent: float = 0) -> Harm:
        return Harm(_text(cost.harm, count, minutes, per_cent), who, ((who, burden),))

    if isinstance(cost, StartCost):
        for minutes, count in product((_HOUR, 30, 120), _PATIENTS):
            late = _of_a_late_start(hospital, minutes)
            # A patient cannot start late unless their ward is late too, but a ward's day can shift.
            touched = {who: late[who]} if cost.earlier is None else late
            burdens = tuple((name, count * burden) for name, burden in touched.items())
            yield Harm(_text(cost.harm, count, minutes), who, burdens)
    elif isinstance(cost, OvertimeCost):
        for minutes in (_HOUR, 15, 30, 120):
            burden = cost.curve(minutes) + Rise.in_minutes(cost.curve).at(minutes)
            yield from (harm(count * burden, count, minutes) for count in _ROOMS_OR_DAYS)
    elif isinstance(cost, CrowdingCost):
        for patients in (math.floor(threshold) + 1 for threshold in cost.curve.thresholds[:3]):
            burden = cost.curve(patients) + Rise.in_patients(cost.curve).at(patients)
            yield from (harm(burden * t / PERIOD, patients, t) for t in _TIMES)
    elif isinstance(cost, SwapCost):
        yield from (harm(count * cost.price, count) for count in _ROOMS_OR_DAYS)
    else:
        for per_cent in (50 * (threshold // 50 + 1) for threshold in cost.curve.thresholds[:3]):
            yield from (harm(n * cost.curve(per_cent), n, _HOUR, per_cent) for n in _ROOMS_OR_DAYS)


def _of_a_late_start(hospital: Hospital, minutes: int) -> dict[str, float]:
    """Return, by stakeholder, the burden of one elective who starts some minutes late."""
    return {
        name: cost.later(minutes) + Rise.in_minutes(cost.later).at(minutes)
        for name, concern in CONCERNS.items()
        for cost in concern.costs(hospital)
        if isinstance(cost, StartCost) and not cost.is_wait
    }


def yardstick(harms: dict[str, list[Harm]]) -> Harm:
    """Return the harm in which the others are counted: a patient starting an hour late.

    Where the patients' curve costs nothing, or nothing is planned, the first harm serves.
    """
    units = [sizes[0] for sizes in harms.values()]
    return next((unit for unit in units if unit.concern == "patient"), units[0])


def rounded_rate(rate: float) -> str:
    """Return an exchange rate with no more digits than people can use."""
    return f"{rate:,.0f}" if rate >= 9.5 else f"{rate:.2g}" if rate >= 0.01 else "under 0.01"


def times_as_bad(rate: float, unit: Harm) -> str:
    """Return a number of times a harm in words, such as "4 patients starting an hour late"."""
    if (count := rounded_rate(rate)) == "1":
        return unit.text
    if unit.text.startswith("one patient "):
        return f"{count} patients{unit.text.removeprefix('one patient')}"
    return f"{count} times {unit.text}"


def exchange_rate(concern: str, harms: dict[str, list[Harm]], prices: Prices) -> str:
    """Return a sentence on what one concern's price means, by setting its harm against another."""
    mine, unit = harms[concern][0], yardstick(harms)
    if is_yardstick := mine is unit:  # It is set against overtime, which everybody knows.
        others = [sizes[0] for name, sizes in harms.items() if name != concern]
        mine = next((harm for harm in others if harm.concern == "assistants"), [*others, unit][0])
    if not prices[concern]:
        return "This counts for nothing."
    if not (mine.at(prices) and unit.at(prices)):
        return "What it would be set against counts for nothing."
    sides = [mine.text, times_as_bad(mine.at(prices) / unit.at(prices), unit)]
    subject, other = reversed(sides) if is_yardstick else sides
    verb = "are" if is_yardstick and subject != unit.text else "is"
    return f"{subject[0].upper()}{subject[1:]} {verb} as bad as {other}."
