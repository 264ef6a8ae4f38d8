"""The what-if study in words, tables and one chart."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import product
from textwrap import shorten
from typing import Any, NamedTuple

import polars as pl

from orlib.errors import listed, plural, quoted
from orlib.model.clock import clock
from orlib.model.names import the_room
from orlib.model.settings import WEEKDAYS
from orlib.present.blocks import Block, Folded, Gain, Gains, Heading, Items, Table, Text, Tone
from orlib.present.plots import charts, theme
from orlib.present.plots.gains import from_to, gains_chart
from orlib.present.settings import in_words
from orlib.scoring.concerns import CONCERNS, EMERGENCIES, as_settings
from orlib.scoring.figures import CALLED_OUT
from orlib.scoring.stakeholders import STAKEHOLDERS
from orlib.simulation.sentences import capitalised
from orlib.studies.fitting.replay_check import how_close
from orlib.studies.past_day import Row
from orlib.studies.replays.policies import POLICIES
from orlib.studies.result import Frames, Study, StudyWords
from orlib.studies.tally import LATE, difference_text
from orlib.studies.what_if.replays import AS_HOSPITALS_RUN, CONCERN_FIGURES
from orlib.studies.what_if.scenarios import MoreTeams, WhatIf

_PAGE_HEIGHT = 880
"""The pixels that a chart's rows can have on one printed page."""
_MINUS = "\N{MINUS SIGN}"
_FEW_LOST = 0.001
"""A scenario that leaves more than this share of the cases undone is credited with no gain."""


class _Figure(NamedTuple):
    """How a figure is written: its name in a sentence, its unit and its number of decimals."""

    name: str
    unit: str = ""
    decimals: int = 1


def _of_a_concern(who: str) -> _Figure:
    concern = CONCERNS[who]
    return _Figure(concern.figure, f"{concern.unit} a day", 0 if "minutes" in concern.unit else 2)


_HARMS = {
    "overtime": _Figure("overtime", "minutes a day", 0),
    "elective_delay": _Figure("an elective's delay", "minutes"),
    "emergency_wait": _Figure("an emergency's wait", "minutes"),
    "listed_emergency_wait": _Figure("a pre-booked emergency's wait", "minutes"),
    "held": _Figure("time held in rooms", "minutes a day", 0),
    "late_electives": _Figure(f"delays of over {LATE} minutes", "patients a day"),
    "rebooked": _Figure("rebookings to another room", "patients a day"),
    "cancellations": _Figure("cancellations", "patients a day", 2),
    "missed_deadlines": _Figure("missed deadlines", "patients a day", 2),
    "out_of_hours": _Figure("work out of hours", "minutes a day", 0),
    "beyond_the_roster": _Figure("teams' work past their shift", "minutes a day", 0),
    "outside_limits": _Figure("cases past a surgeon's or room's hours", "patients a day", 2),
    "staffed_minutes": _Figure("staffed room time", "minutes a day", 0),
    **{figure: _of_a_concern(who) for figure, who in CONCERN_FIGURES.items()},
}
"""The figures that a verdict and the chart tell of. For each of them, less is better."""
_ALWAYS_TOLD = ("overtime", "elective_delay", "emergency_wait")
"""The figures that a verdict mentions even if their change is not clear."""
_OF_CONCERNS = {who: figure for figure, who in CONCERN_FIGURES.items()}
_OF_CONCERNS |= zip(("assistants", "patient", EMERGENCIES.name), _ALWAYS_TOLD, strict=True)
"""For each concern, the figure that tells how it fares."""
_MOST_TOLD = 3
"""The most gains, harms or priorities that a brief answer names."""
_TOLD_BY = {
    "late_electives": "elective_delay",
    "ward_amount": "elective_delay",
    "listed_emergency_wait": "emergency_wait",
}
"""A verdict leaves out the first of each pair where the second moves the same way."""
_FIGURES = _HARMS | {
    "money": _Figure("the cost of staffed hours and overtime", "a year", 0),
    "changes": _Figure("changes to the schedule", "a day"),
    "outcome": _Figure("the outcome", "lower is better", 2),
    **{who: _Figure(who, decimals=2) for who in STAKEHOLDERS},
}


def words(
    frames: Frames, scenarios: list[WhatIf], policy: str, untold: list[str], currency: str | None
) -> StudyWords:
    """Return the what-if study's verdicts, tables and chart.

    `policy` is the name of the policy that ran the days. `untold` has the figures of concerns that
    the list says nothing about.
    """
    answers = [_Answer(scenario, frames, untold, currency) for scenario in scenarios]
    chart, count = _chart(answers), frames["days"]["date"].n_unique()
    summary: list[str] = []
    layout: list[Block] = [chart]
    for scenario, answer in zip(scenarios, answers, strict=True):
        changes = changes_in_words(scenario)
        which = "" if changes == scenario.name else f" ({changes})"
        summary.append(" ".join([f"{quoted(scenario.name)}{which}:", *answer.verdict()]))
        layout += [
            Heading(scenario.name, 3),
            Text(f"What changes: {changes_in_words(scenario, in_full=True)}.", "quiet"),
            Items("", scenario.notes, "warning"),
            answer.table("figure", [name for name in answer.rows if name not in STAKEHOLDERS]),
            Folded("Each stakeholder's penalty", [answer.table("penalty", STAKEHOLDERS)]),
        ]
    summary.append(" ".join(_caveats(frames, policy)))
    layout += [Heading("What became of every case", 3), Table.of(frames["cases"])]
    method = [
        f"{plural(count, 'day')} {'was' if count == 1 else 'were'} played again with the true "
        "lengths and arrivals, under today's settings and under each scenario. Every scenario "
        "meets the same cases and the same luck. All differences are simulated.",
        f"The policy is {policy}" + (f": {POLICIES[policy]}." if policy in POLICIES else "."),
        "A difference is clear if its 95% interval leaves out 0. That interval shows how days "
        "vary. It does not show how far the simulation is from your hospital.",
        "Every scenario is scored at today's priorities and prices. The outcome has no price "
        "for beds, teams or opening hours. With [costs], money counts the rooms' staffed hours "
        "and overtime, over a year of weeks like these. It leaves out beds and the roster.",
        "Overtime is how long a room's work ran on past its closing. Work out of hours is not "
        f"overtime. It is that on emergencies in a room that was closed, or over {CALLED_OUT} "
        "minutes before the room opened or after its work had ended.",
        "Crowding counts the patients beyond those that cost a unit nothing. Each staffed bed "
        "that a scenario adds is assumed to take one patient off that count.",
        "A patient is held in a room while waiting for a bed or an anaesthetist.",
        "An emergency's wait counts from its arrival. A pre-booked one has no arrival on the "
        "day, so its wait counts from the time that it was given, or from its room's opening. "
        "One that cannot be done waits until midnight.",
        "A team finishes its case when its shift ends. Work past the shift is the time for "
        "which more rooms are at work than the roster has teams. It can be overtime as well.",
        "An elective that loses its room is rebooked at the end of the shortest list that may "
        "take it, and its delay counts from that new time. A surgeon's cases stay together. "
        "A case that cannot start in time, or that no room may take, counts as cancelled.",
    ]
    return StudyWords("What if", summary, {"differences": chart}, method, layout)


def basis_of(study: Study) -> str:
    """Return a sentence on the days of a what-if, and on who runs them."""
    who = {"habit": "a coordinator's habits", "advice": "orlib's advice"}[study._facts["policy"]]
    return f"Simulated on {study.period}, run by {who}."


def in_short(study: Study, name: str) -> tuple[list[str], Gains]:
    """Return one scenario's answer for a projector: a few sentences, and its chart."""
    (scenario,) = (one for one in study._facts["scenarios"] if one.name == name)
    answer = _Answer(scenario, study.frames, study._facts["untold"], study._facts["currency"])
    expected = [*_ALWAYS_TOLD, *answer.asked]
    bars = [
        _bar(row, capitalised(row["name"])[:-1], row["unit"].replace("minutes", "min"))
        for figure, row in answer.harms.items()
        if figure in expected or row["is_clear"] or (figure == "missed_deadlines" and row["moves"])
    ]
    return answer.verdict(is_brief=True), Gains(bars, "A line is a bar's 95% range.")


class _Answer:
    """One scenario's differences from today, and which of them can be believed.

    `rows` has each figure's row of `differences`, with the fields of its `_Figure`. A row `moves`
    if its difference does not round to 0. It `is_clear` if its 95% interval also leaves out 0. A
    fall that may come from cases left undone is never clear, nor is a better outcome that more
    hours have bought.
    """

    def __init__(
        self, scenario: WhatIf, frames: Frames, untold: Sequence[str], currency: str | None
    ) -> None:
        self.scenario, self.currency, self.asked = scenario, currency, _asked_about(scenario)
        rows = frames["differences"].filter(~pl.col("figure").is_in(untold), scenario=scenario.name)
        self.rows = {r["figure"]: r | _FIGURES[r["figure"]]._asdict() for r in rows.to_dicts()}
        order = ("missed_deadlines", *self.asked, *_HARMS)
        self.harms = {figure: self.rows[figure] for figure in order if figure in self.rows}
        cases = {row["scenario"]: row for row in frames["cases"].to_dicts()}
        today = frames["cases"].row(0, named=True)
        self.lost = cases[scenario.name]["no_longer_fit"] - today["no_longer_fit"]
        hours = self.rows["staffed_minutes"]
        self.buys_hours = hours["difference" if hours["low"] is None else "low"] > 0
        falls = {figure for figure, row in self.rows.items() if (row["difference"] or 0) < 0}
        is_less_done = self.lost > _FEW_LOST * today["done"]
        self.doubtful = falls - {"staffed_minutes"} if is_less_done else set()
        no_gains = self.doubtful | (falls & {"outcome"} if self.buys_hours else set())
        for figure, row in self.rows.items():
            row["moves"] = bool(round(row["difference"] or 0, row["decimals"]))
            is_sure = row["low"] is None or row["low"] > 0 or row["high"] < 0
            row["is_clear"] = row["moves"] and is_sure and figure not in no_gains

    def table(self, title: str, figures: Sequence[str]) -> Table:
        """Return some figures now and then, without those that are 0 in both."""
        cells: list[list[str | Text]] = []
        for row in (self.rows[figure] for figure in figures):
            if row["now"] or row["then"]:
                tone: Tone = "worse" if (row["difference"] or 0) > 0 else "better"
                shown = Text(_difference(row), tone if row["is_clear"] else "quiet")
                cells.append([_label(row), *_now_and_then(row), shown])
        return Table([title, "now", "with the change", "difference (95%)"], cells)

    def verdict(self, is_brief: bool = False) -> list[str]:
        """Return the cases that it loses, what it clearly lowers and raises, its cost and notes.

        A brief verdict names only the first few changes, and only the doubts about what was asked.
        """
        sentences, harms = [], self.harms
        clear = {figure: row["difference"] for figure, row in harms.items() if row["is_clear"]}
        for verb, sign in (("lowers", -1), ("raises", 1)):
            moved = [figure for figure, rise in clear.items() if sign * rise > 0]
            leading = (figure for figure in moved if _TOLD_BY.get(figure) not in moved)
            told = [_amount(harms[figure], is_brief) for figure in leading]
            if is_brief and len(moved) > len(told := told[:_MOST_TOLD]):
                told.append("others in the chart")
            if told:
                sentences.append(f"It {verb} {listed(told, len(told))}.")
        differing = {figure for figure, row in harms.items() if row["difference"]}
        wanted = {*self.asked, *(() if is_brief else differing.intersection(_ALWAYS_TOLD))}
        unclear = listed(harms[figure]["name"] for figure in harms if figure in wanted - {*clear})
        caveat = "and the minutes leave that out"
        if self.doubtful & harms.keys():
            caveat = "so no fall in minutes counts as a gain"
        elif sentences and unclear:
            sentences.append(f"The change is not clear for {unclear}.")
        elif not sentences and (self.asked or differing):
            about = listed(_FIGURES[figure].name for figure in self.asked)
            either = f", for {about} or anything else" if about else ""
            sentences.append(f"These days show no clear difference{either}.")
        if self.lost > 0:
            lost = plural(self.lost, "more case")
            sentences.insert(0, f"In all, {lost} could not be done, {caveat}.")
        return [*sentences, *self._cost(), *self.scenario.notes]

    def _cost(self) -> Iterator[str]:
        if row := self.rows.get("money"):
            is_unsure = row["difference"] and not row["is_clear"]
            unsure = ", which is no clear change" if is_unsure else ""
            unit = f"{self.currency or ''} a year".strip()
            yield f"The cost of hours and overtime changes by {_difference(row)} {unit}{unsure}."
        elif self.buys_hours:
            yield "Those hours have no price here, so this does not show that it is better."


def _asked_about(scenario: WhatIf) -> list[str]:
    """Return the figures of the concerns whose priority or beds change, if they are few."""
    tables = scenario.tables
    named = {*tables.get("priorities", ()), *tables}
    named |= {EMERGENCIES.name} if "emergency_hour" in tables.get("outcome", ()) else set()
    figures = [figure for concern, figure in _OF_CONCERNS.items() if concern in named]
    return figures if len(figures) <= _MOST_TOLD else []


def _now_and_then(row: Row) -> Iterator[str]:
    """Yield a figure's two means as text, with a true minus sign."""
    for mean in (row["now"], row["then"]):
        yield "none" if mean is None else f"{mean:z,.{row['decimals']}f}".replace("-", _MINUS)


def _difference(row: Row) -> str:
    if row["difference"] is None:
        return "no patients to compare"
    return difference_text(row, row["decimals"]).replace("-", _MINUS)


def _amount(row: Row, is_brief: bool) -> str:
    """Return a figure's name, with how much it changes."""
    # Beside a chart, the amount must be the difference of the two that people see there.
    seen = round(row["then"], row["decimals"]) - round(row["now"], row["decimals"])
    amount = f"{abs(seen if is_brief and seen else row['difference']):,.{row['decimals']}f}"
    unit = row["unit"].replace("minutes", "minute") if amount == "1" else row["unit"]
    return f"{row['name']} by {amount} {unit}"


def _label(row: Row) -> str:
    """Return a figure's name and unit, for a table or a chart."""
    return ", ".join(filter(None, (row["name"], row["unit"])))


def _bar(row: Row, label: str, unit: str = "") -> Gain:
    """Return a bar of a change as a share of its figure. A fifth or more fills the width."""
    rise, half = row["difference"] or 0, 0 if row["low"] is None else (row["high"] - row["low"]) / 2
    scale = max(abs(rise) + half, (row["now"] or 0) / 5) or 1
    now, then = _now_and_then(row)
    return Gain(label, rise / scale, from_to(now, then, unit), row["is_clear"], half / scale)


@charts.when_seen
def _chart(answers: Sequence[_Answer]) -> theme.Spec:
    """Return a chart of differences, with a bar for each scenario under each figure that moves."""
    bars: list[Gain] = []
    for figure in (figure for figure in _HARMS if figure in answers[0].rows):
        if rows := [answer.rows[figure] for answer in answers if answer.rows[figure]["moves"]]:
            bars.append(Gain(capitalised(_label(rows[0]))[:-1]))
            for row in rows:
                name = shorten(row["scenario"], 22, placeholder="…")
                bars.append(_bar(row, name if answers[1:] else ""))
    return gains_chart(bars, min(max(_PAGE_HEIGHT // (len(bars) or 1), 13), 20), 11)


def _caveats(frames: Frames, policy: str) -> Iterator[str]:
    """Yield how close today's replay comes to the real days, and what limits those days."""
    likeness, dates = frames["replay_against_real_days"], frames["days"]["date"]
    if likeness.is_empty():
        yield "The list has no actual times, so every case took as long as booked."
    else:
        yield "All of this is simulated."
    really, replayed = (dict(likeness["figure", side].rows()) for side in ("really", "replayed"))
    run_by = "" if policy in AS_HOSPITALS_RUN else " and a coordinator's habits"
    yield from how_close(really, {f"under today's settings{run_by}": replayed})
    if dates.n_unique() == 1:
        yield "This is a single day, so any difference may be chance. Use several weeks."
    if (dates.dt.weekday() > 5).any():
        yield "The means a day include weekends."


def changes_in_words(scenario: WhatIf, in_full: bool = False) -> str:
    """Return all that a scenario changes. What the workshop has no field for is given by key."""
    levers, tables, phrases = scenario.levers, copy.deepcopy(scenario.tables), []

    def taken(*path: str) -> Any:
        """Return a setting, and remove it from those that are still to be named."""
        return reduce(lambda table, key: table.get(key, {}), path[:-1], tables).pop(path[-1], None)

    for name in CONCERNS:
        ((table, keys),) = as_settings({name: 0}).items()
        if (price := taken(table, *keys)) is not None:
            phrases.append(f"the priority of {CONCERNS[name].title.lower()} at {price:g}")
    if len(phrases) > _MOST_TOLD and not in_full:
        phrases = [f"new priorities for {len(phrases)} concerns"]
    for unit, key in product(("recovery", "holding"), ("beds", "nurses")):
        if isinstance(tables.get(unit, {}).get(key), int):
            phrases.append(plural(taken(unit, key), f"{unit} {key[:-1]}"))
    for amount, phrase, more, less in (
        (levers.turnover_change, "turnovers {} minutes {}", "longer", "shorter"),
        (levers.closing_change, "closing {} minutes {}", "later", "earlier"),
        (round(100 * levers.emergencies_factor - 100), "{}% {} emergencies", "more", "fewer"),
    ):
        if amount:
            phrases.append(phrase.format(abs(amount), more if amount > 0 else less))
    if scenario.more_teams:
        del tables["staffing"]
        phrases += _teams_in_words(scenario.more_teams)
    phrases += ["first cases on time"] * levers.first_cases_on_time
    for room in levers.emergency_room:
        taken("rooms", room)
        phrases.append(f"{the_room(room)} kept for emergencies")
    closed = [room for room, keys in tables.get("rooms", {}).items() if keys == {"closed": True}]
    if rooms := [the_room(room) for room in closed if taken("rooms", room)]:
        phrases.append(f"{listed(rooms, len(rooms))} closed")
    return "; ".join([*phrases, *_settings(tables)]) or "nothing"


def _teams_in_words(more_teams: MoreTeams) -> Iterator[str]:
    """Yield a phrase for each change of teams, with all the weekdays that share it."""
    named = {tuple(WEEKDAYS): "every day", tuple(WEEKDAYS[:5]): "on weekdays"}
    for (site, begins, ends, count), days in more_teams.items():
        when = named.get(tuple(days), f"on {listed(map(str.capitalize, days))}")
        teams = plural(abs(count), "more team" if count > 0 else "fewer team")
        where = f" at {site}" if site else ""
        yield f"{teams}{where} from {clock(begins)} to {clock(ends)} {when}"


def _settings(table: Mapping[str, object], path: str = "") -> Iterator[str]:
    """Yield "key to value" for each setting in a nested table, named as in a scenario file.

    If a table sets several weekdays alike, and nothing else, they share one phrase.
    """
    days = [key for key in table if key in WEEKDAYS]
    if len(days) == len(table) > 1 and all(table[day] == table[days[0]] for day in days):
        table = {f"on {listed(map(str.capitalize, days), len(days))}": table[days[0]]}
    for key, value in table.items():
        if not isinstance(value, dict):
            yield f"{path}{key} to {in_words(value) or 'none'}"
        elif value and key in ("teams", "nurses"):
            each = (f"{count} from {time}" for time, count in value.items())
            where = [p for p in path.split(".") if p not in ("staffing", "sites", "weekdays")]
            yield f"{key} {' '.join(where)}".strip() + f": {', '.join(each)}"
        else:
            yield from _settings(value, f"{path}{key}.")
