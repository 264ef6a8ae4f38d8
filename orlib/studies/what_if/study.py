"""The what-if study: each scenario's difference from today's settings, and notes on it."""

from __future__ import annotations

import datetime as dt
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from orlib.errors import InputError, listed, plural
from orlib.model.assumptions import is_closing_known, with_assumptions
from orlib.model.hospital import Hospital
from orlib.scoring.concerns import unknown_concerns
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.studies.replays.answers import Policy
from orlib.studies.replays.policies import known_policy
from orlib.studies.replays.replay import policy_name
from orlib.studies.result import Measured
from orlib.studies.runner import Finished, Runner
from orlib.studies.tally import against, mean_of
from orlib.studies.what_if.replays import CONCERN_FIGURES, PRICES, ScenarioError, replayed_day
from orlib.studies.what_if.scenarios import TODAY, Scenarios, WhatIf, read_scenarios

FIGURES = (
    *("overtime", "elective_delay", "emergency_wait", "listed_emergency_wait", "held"),
    *("late_electives", "rebooked", "cancellations", "missed_deadlines", "out_of_hours"),
    *("beyond_the_roster", "staffed_minutes", "outside_limits", "changes", "outcome"),
    *CONCERN_FIGURES,
    *STAKEHOLDERS,
)
_NOT_IN_A_REPLAY = ("format", "columns", "urgency", "arrivals", "ranges", "day.time_zone")
_ONLY_FOR_SEARCHES = ("durations", "day.step", "day.max_break", "emergencies.max_extra_wait")
_CASES = ("cases", "done", "cancelled_in_the_list", "no_longer_fit")
_NUMBERS = dict.fromkeys(("now", "then", "difference", "low", "high"), float)
_DIFFERENCES = {"scenario": str, "figure": str, **_NUMBERS}
_LIKENESS = {"figure": str, "really": float, "replayed": float}


def what_if(
    runner: Runner,
    scenarios: Scenarios | None = None,
    policy: str | Policy = "habit",
    keep_cancellations: bool = True,
) -> Measured:
    """Replay every day under today's settings and under each scenario, and compare them."""
    asked = read_scenarios(scenarios, runner.cases, runner.hospital)
    policy = known_policy(policy)
    arguments = {"scenarios": asked, "policy": policy, "keep_cancellations": keep_cancellations}
    finished = dict(runner.day_by_day(replayed_day, [arguments]))
    return compared(finished, asked, runner, policy_name(policy))


def compared(
    finished: Finished, scenarios: Sequence[WhatIf], runner: Runner, policy: str
) -> Measured:
    """Compare each scenario with today's settings, from the `replayed_day` rows of some days."""
    _refuse_what_cannot_be_played(scenarios, runner)
    days = runner.joined(finished)
    costs, priced = runner.hospital.costs, []
    has_rates = costs.staffed_hour is not None and costs.overtime_hour is not None
    if has_rates and is_closing_known(runner.hospital, runner.cases):
        regular, overtime = pl.col("staffed_minutes"), pl.col("overtime")
        a_day = regular * costs.staffed_hour + overtime * costs.overtime_hour
        days, priced = days.with_columns(money=a_day / 60 * _days_a_year(runner.dates)), ["money"]
    today = days.filter(scenario=TODAY)
    hospital, _ = with_assumptions(runner.hospital, runner.cases)
    rows, noted = [], []
    for scenario in scenarios:
        changed = days.filter(scenario=scenario.name)
        rows += [(scenario.name, n, *_compared(n, today, changed)) for n in (*FIGURES, *priced)]
        notes = [*_without_a_room(changed), *_notes_on(scenario, hospital, policy)]
        if not notes and changed.select(FIGURES).equals(today.select(FIGURES)):
            notes.append("It has no effect on any of these days.")
        if has_rates and not priced:
            notes.append("It has no price until you confirm the guessed closing time.")
        noted.append(replace(scenario, notes=tuple(notes)))
    frames = {
        "differences": pl.DataFrame(rows, _DIFFERENCES, orient="row"),
        "cases": days.group_by("scenario", maintain_order=True).agg(pl.col(_CASES).sum()),
        "replay_against_real_days": pl.DataFrame([*_likeness(today)], _LIKENESS, orient="row"),
        "days": days.select(pl.exclude("^(real|like)_.*$", "their_specialties")),
    }
    unknown = set(unknown_concerns(runner.cases, hospital))
    unknown -= {key for s in scenarios for key in (*s.tables, *s.tables.get("priorities", ()))}
    untold = [figure for figure, who in CONCERN_FIGURES.items() if who in unknown]
    facts = {"scenarios": noted, "policy": policy, "untold": untold, "currency": costs.currency}
    return Measured(frames, facts)


def _days_a_year(dates: Sequence[dt.date | None]) -> float:
    """Return how many such days a year has, if its weeks are like the ones that these days span."""
    known = [date.toordinal() for date in dates if date]
    spanned = Counter(day % 7 for day in range(min(known, default=1), max(known, default=0) + 1))
    return (sum(1 / spanned[day % 7] for day in known) or 5) * 365.25 / 7


def _refuse_what_cannot_be_played(scenarios: Sequence[WhatIf], runner: Runner) -> None:
    """Raise `InputError` if a day failed because of a scenario.

    Leaving such days out would judge a scenario only on the days that suit it.
    """
    for day, why in sorted(runner.failures.items()):
        if why.code == ScenarioError.__name__:
            text = runner.unnamed([scenario.tables for scenario in scenarios]).message(why)
            raise InputError.of(f"{day} cannot be played under {text.rstrip('.')}")


def _without_a_room(days: pl.DataFrame) -> Iterator[str]:
    """Yield a note on the electives for which a scenario leaves no room, if there are any."""
    if count := int(days["without_a_room"].sum()):
        specialties = sorted({*"\n".join(days["their_specialties"]).splitlines()} - {""})
        problem = f"No other room with a team may take {plural(count, 'elective')}"
        remedy = "To move such cases, give another room those specialties."
        yield f"{problem}, in {listed(specialties)}. {remedy}" if specialties else f"{problem}."


def _compared(name: str, today: pl.DataFrame, changed: pl.DataFrame) -> tuple[float | None, ...]:
    """Return a figure's mean today and in a scenario, their difference, and its 95% interval."""
    found = against(name, today, changed)
    if found[:2] == (None, None):  # Neither side has such patients.
        return 0.0, 0.0, 0.0, *[0.0 if len(today) > 1 else None] * 2
    return found


def _likeness(today: pl.DataFrame) -> Iterator[tuple[str, float, float]]:
    """Yield the name, the real mean and the replayed mean of each figure that real days have."""
    if len(past := today.filter("real_has_times")):
        sides = (pl.col(f"^{side}_.*$").name.replace(f"^{side}_", "") for side in ("real", "like"))
        real, like = map(past.select, sides)
        for name in ("overtime", "elective_delay", "emergency_wait"):
            yield name, mean_of(name, real) or 0.0, mean_of(name, like) or 0.0


def _notes_on(scenario: WhatIf, today: Hospital, policy: str) -> Iterator[str]:
    """Yield a sentence for each change in a scenario that cannot have the effect expected of it."""
    changed, levers = scenario.hospital(today), scenario.levers
    tables = {name: table for name, table in scenario.tables.items() if isinstance(table, dict)}
    keys = {*scenario.tables, *(f"{name}.{key}" for name in tables for key in tables[name])}
    if unused := sorted(keys.intersection(_NOT_IN_A_REPLAY)):
        yield f"{listed(unused)} can have no effect, since a replay has the list's real cases."
    if policy in ("none", "habit") and (unused := sorted(keys & {*PRICES, *_ONLY_FOR_SEARCHES})):
        reason = f"under the policy {policy}, which weighs no costs"
        yield f"{listed(unused)} can have no effect {reason}. Use the policy advice."
    if "day.turnover" in keys and changed.delays.turnover is not None:
        yield (
            "day.turnover has no effect on how long a turnover takes, since [delays] turnover is "
            "set. Use turnover_change."
        )
    if levers.turnover_change < 0 and not today.usual_turnover:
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
