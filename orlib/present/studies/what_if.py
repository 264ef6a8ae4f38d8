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
from orlib.studies.past_day import Row
from orlib.studies.replays.policies import POLICIES
from orlib.studies.result import Study, StudyWords
from orlib.studies.tally import Frames
from orlib.studies.what_if.replays import AS_HOSPITALS_RUN, CONCERN_FIGURES, LATE
from orlib.studies.what_if.scenarios import MoreTeams, WhatIf

_CLOSE = 0.15
"""A replay that is further than this share from the real days gets a warning."""
_PAGE_HEIGHT = 880
"""The pixels that a chart's rows can have on one printed page."""
_FEW_LOST = 0.001
"""A scenario that leaves more than this share of the cases undone is credited with no gain."""


class _Figure(NamedTuple):
    """How a figure is written: its name in a sentence, its unit and its number of decimals."""

    name: str
    unit: str = ""
    decimals: int = 1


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
    **{
        figure: _Figure(
            CONCERNS[who].figure,
            f"{CONCERNS[who].unit} a day",
            0 if "minutes" in CONCERNS[who].unit else 2,
        )
        for figure, who in CONCERN_FIGURES.items()
    },
}
"""The figures that a verdict and the chart tell of. For each of them, less is better."""
_ALWAYS_TOLD = ("overtime", "elective_delay", "emergency_wait")
"""The figures that a verdict mentions even if their change is not clear."""
_OF_CONCERNS = {who: figure for figure, who in CONCERN_FIGURES.items()} | dict(
    zip(("assistants", "patient", EMERGENCIES.name), _ALWAYS_TOLD, strict=True)
)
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
    frames: Frames,
    scenarios: Sequence[WhatIf],
    policy: str,
    notes: Mapping[str, Sequence[str]],
    untold: Sequence[str],
    currency: str | None = None,
) -> StudyWords:
    """Return the what-if study's verdicts, tables and chart.

    `policy` is the name of the policy that ran the days. `notes` has the warnings for each
    scenario, by its name. `untold` has the figures of concerns that the list says nothing about.
    """
    differences, count = _with_context(frames, untold, currency), frames["days"]["date"].n_unique()
    chart = _chart(differences, scenarios)
    layout: list[Block] = [chart]
    for scenario in scenarios:
        rows = differences.filter(scenario=scenario.name)
        is_a_penalty = pl.col("figure").is_in(STAKEHOLDERS)
        layout += [
            Heading(scenario.name, 3),
            Text(f"What changes: {changes_in_words(scenario, in_full=True)}.", "quiet"),
            Items("", notes[scenario.name], "warning"),
            _table(rows.filter(~is_a_penalty), "figure"),
            Folded("Each stakeholder's penalty", [_table(rows.filter(is_a_penalty), "penalty")]),
        ]
    layout += [Heading("What became of every case", 3), Table.of(frames["cases"])]
    return StudyWords(
        title="What if",
        summary=[
            *(
                " ".join([_titled(one), *_verdict(one, differences), *notes[one.name]])
                for one in scenarios
            ),
            " ".join([*_against_real_days(frames, policy), *_caveats(frames)]),
        ],
        charts={"differences": chart},
        _layout=layout,
        method=[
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
        ],
    )


def _with_context(frames: Frames, untold: Sequence[str], currency: str | None) -> pl.DataFrame:
    """Return the differences, with the cases that each scenario loses compared with today.

    The column `lost` counts the extra cases that it leaves undone, and `of_all` the cases that are
    done under today's settings. `bought` has the staffed minutes that it clearly adds to a day.
    """
    lost = pl.col("no_longer_fit") - pl.col("no_longer_fit").first()
    cases = frames["cases"].select("scenario", lost=lost, of_all=pl.col("done").first())
    told = frames["differences"].filter(~pl.col("figure").is_in(untold))
    more = pl.col("difference")
    is_bought = (pl.col("figure") == "staffed_minutes") & (pl.coalesce("low", more) > 0)
    return told.join(cases, "scenario", maintain_order="left").with_columns(
        bought=more.filter(is_bought).sum().over("scenario"), currency=pl.lit(currency, pl.String)
    )


def _caveats(frames: Frames) -> Iterator[str]:
    """Yield a note if there is only one day, and one if the means include weekends."""
    if frames["days"]["date"].n_unique() == 1:
        yield "This is a single day, so any difference may be chance. Use several weeks."
    if (frames["days"]["date"].dt.weekday() > 5).any():
        yield "The means a day include weekends."


def _titled(scenario: WhatIf) -> str:
    """Return a scenario's name, with everything that it changes, to put before its answer."""
    changes = changes_in_words(scenario)
    return f"{quoted(scenario.name)}{f' ({changes})' * (changes != scenario.name)}:"


def changes_in_words(scenario: WhatIf, in_full: bool = False) -> str:
    """Return all that a scenario changes. What the workshop has no field for is given by key."""
    levers, tables, phrases = scenario.levers, copy.deepcopy(scenario.tables), []

    def taken(*path: str) -> Any:
        """Return a setting, and remove it from those that are still to be named."""
        return reduce(lambda table, key: table.get(key, {}), path[:-1], tables).pop(path[-1], None)

    def either(amount: float, more: str, less: str) -> list[str]:
        return [(more if amount > 0 else less).format(abs(amount))] if amount else []

    for name in CONCERNS:
        ((table, keys),) = as_settings({name: 0}).items()
        if (price := taken(table, *keys)) is not None:
            phrases.append(f"the priority of {CONCERNS[name].title.lower()} at {price:g}")
    if len(phrases) > _MOST_TOLD and not in_full:
        phrases = [f"new priorities for {len(phrases)} concerns"]
    for unit, key in product(("recovery", "holding"), ("beds", "nurses")):
        if isinstance(tables.get(unit, {}).get(key), int):
            phrases.append(plural(taken(unit, key), f"{unit} {key[:-1]}"))
    phrases += either(
        levers.turnover_change, *(f"turnovers {{}} minutes {w}" for w in ("longer", "shorter"))
    )
    phrases += either(
        levers.closing_change, *(f"closing {{}} minutes {w}" for w in ("later", "earlier"))
    )
    more = round(100 * levers.emergencies_factor - 100)
    phrases += either(more, "{}% more emergencies", "{}% fewer emergencies")
    if scenario.more_teams:
        del tables["staffing"]
        phrases += _teams_in_words(scenario.more_teams)
    phrases += ["first cases on time"] * levers.first_cases_on_time
    for room in levers.emergency_room:
        taken("rooms", room)
        phrases.append(f"{the_room(room)} kept for emergencies")
    if closed := [r for r, keys in tables.get("rooms", {}).items() if keys == {"closed": True}]:
        phrases.append(
            f"{listed((the_room(r) for r in closed if taken('rooms', r)), len(closed))} closed"
        )
    return "; ".join([*phrases, *_settings(tables)]) or "nothing"


def _teams_in_words(more_teams: Sequence[MoreTeams]) -> Iterator[str]:
    """Yield a phrase for each change of teams, with all the weekdays that share it."""
    for site, begins, ends, count in dict.fromkeys(more[:4] for more in more_teams):
        days = tuple(m.weekday for m in more_teams if m[:4] == (site, begins, ends, count))
        named = {tuple(WEEKDAYS): "every day", tuple(WEEKDAYS[:5]): "on weekdays"}
        when = named.get(days, f"on {listed(map(str.capitalize, days))}")
        teams = plural(abs(count), "more team" if count > 0 else "fewer team")
        yield f"{teams}{f' at {site}' * bool(site)} from {clock(begins)} to {clock(ends)} {when}"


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
            where = (
                part for part in path.split(".") if part not in ("staffing", "sites", "weekdays")
            )
            yield f"{key} {' '.join(where)}".strip() + f": {', '.join(each)}"
        else:
            yield from _settings(value, f"{path}{key}.")


def _number(value: float | None, decimals: int, sign: str = "") -> str:
    """Write a number with a true minus sign. A `sign` of "+" also marks a positive number."""
    if value is None:
        return "none"
    rounded = round(value, decimals) + 0.0
    return f"{rounded:{sign if rounded else ''},.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def _is_from_undone_work(row: Row) -> bool:
    """Return whether a figure's fall may be due to the cases that its scenario leaves undone."""
    is_a_fall = (row["difference"] or 0) < 0 and row["figure"] != "staffed_minutes"
    return bool(is_a_fall and row["lost"] > _FEW_LOST * row["of_all"])


def _is_clear(row: Row) -> bool:
    """Return whether a difference can be believed.

    It must not round to 0, and its 95% interval, if it has one, must leave out 0. A fall that may
    come from cases left undone is never clear, nor is a better outcome that more hours have bought.
    """
    is_bought = row["figure"] == "outcome" and row["bought"] and (row["difference"] or 0) < 0
    if is_bought or _is_from_undone_work(row):
        return False
    if not round(row["difference"] or 0, _FIGURES[row["figure"]].decimals):
        return False
    return bool(row["low"] is None or row["low"] > 0 or row["high"] < 0)


def _difference(row: Row) -> str:
    """Write a row's difference with its sign, and its 95% interval if it has one."""
    if row["difference"] is None:
        return "no patients to compare"
    decimals = _FIGURES[row["figure"]].decimals
    mean, low, high = (_number(row[k] or 0, decimals, "+") for k in ("difference", "low", "high"))
    return mean if row["low"] is None or low == high else f"{mean} ({low} to {high})"


def _label(name: str) -> str:
    """Return a figure's name and unit, for a table or a chart."""
    figure = _FIGURES[name]
    return f"{figure.name}, {figure.unit}" if figure.unit else figure.name


def _table(rows: pl.DataFrame, title: str) -> Table:
    """Return one scenario's figures now and then, without those that are 0 in both."""

    def cells(row: Row) -> list[str | Text]:
        tone: Tone = "worse" if (row["difference"] or 0) > 0 else "better"
        means = (_number(row[key], _FIGURES[row["figure"]].decimals) for key in ("now", "then"))
        shown = Text(_difference(row), tone if _is_clear(row) else "quiet")
        return [_label(row["figure"]), *means, shown]

    in_use = (row for row in rows.to_dicts() if row["now"] or row["then"])
    return Table([title, "now", "with the change", "difference (95%)"], list(map(cells, in_use)))


def _asked_about(scenario: WhatIf) -> list[str]:
    """Return the figures of the concerns whose priority or beds change, if they are few."""
    tables = scenario.tables
    named = {*tables.get("priorities", ()), *tables}
    named |= {EMERGENCIES.name} if "emergency_hour" in tables.get("outcome", ()) else set()
    figures = [figure for concern, figure in _OF_CONCERNS.items() if concern in named]
    return figures if len(figures) <= _MOST_TOLD else []


def _in_order(scenario: WhatIf, differences: pl.DataFrame) -> list[Row]:
    """Return a scenario's rows of harms: deadlines, then what it asks about, and then the rest."""
    rows = (row for row in differences.filter(scenario=scenario.name).to_dicts())
    order = [*dict.fromkeys(["missed_deadlines", *_asked_about(scenario), *_HARMS])]
    return sorted((r for r in rows if r["figure"] in order), key=lambda r: order.index(r["figure"]))


def basis_of(study: Study) -> str:
    """Return a sentence on the days of a what-if, and on who runs them."""
    who = {"habit": "a coordinator's habits", "advice": "orlib's advice"}[study._facts["policy"]]
    return f"Simulated on {study.period}, run by {who}."


def in_short(study: Study, name: str) -> tuple[list[str], Gains]:
    """Return one scenario's answer for a projector: a few sentences, and its chart."""
    (scenario,) = (one for one in study._facts["scenarios"] if one.name == name)
    differences = _with_context(study.frames, study._facts["untold"], study._facts.get("currency"))
    verdict = _verdict(scenario, differences, is_brief=True)
    rows = _gains(_in_order(scenario, differences), _asked_about(scenario), with_units=True)
    return [*verdict, *study._facts["notes"][name]], Gains([*rows], "A line is a bar's 95% range.")


def _verdict(scenario: WhatIf, differences: pl.DataFrame, is_brief: bool = False) -> list[str]:
    """Return one scenario's answer: the cases it loses, and what it clearly lowers and raises.

    A brief one names only the first few of each, and only the doubts about what was asked.
    """

    def clause(row: Row) -> str:
        figure = _FIGURES[row["figure"]]
        # Beside a chart, the amount must be the difference of the two that people see there.
        seen = round(row["then"], figure.decimals) - round(row["now"], figure.decimals)
        amount = _number(abs(seen if is_brief and seen else row["difference"]), figure.decimals)
        unit = figure.unit.replace("minutes", "minute") if amount == "1" else figure.unit
        return f"{figure.name} by {amount} {unit}"

    rows, asked = _in_order(scenario, differences), _asked_about(scenario)
    clear = list(filter(_is_clear, rows))
    sentences = []
    for verb, sign in (("lowers", -1), ("raises", 1)):
        moved = {row["figure"]: row for row in clear if sign * row["difference"] > 0}
        told = [clause(row) for figure, row in moved.items() if _TOLD_BY.get(figure) not in moved]
        if is_brief and len(moved) > len(told := told[:_MOST_TOLD]):
            told.append("others in the chart")
        if told:
            sentences.append(f"It {verb} {listed(told, len(told))}.")
    unclear = [
        _FIGURES[row["figure"]].name
        for row in rows
        if row not in clear
        and (
            row["figure"] in asked
            or (row["figure"] in _ALWAYS_TOLD and row["difference"] and not is_brief)
        )
    ]
    has_doubtful_fall = any(map(_is_from_undone_work, rows))
    if not has_doubtful_fall:
        if sentences and unclear:
            sentences.append(f"The change is not clear for {listed(unclear)}.")
        elif not sentences and (asked or any(row["difference"] for row in rows)):
            about = listed(_FIGURES[figure].name for figure in asked)
            either = f", for {about} or anything else" if about else ""
            sentences.append(f"These days show no clear difference{either}.")
    for row in differences.filter(scenario=scenario.name, figure="money").to_dicts():
        unsure = "" if _is_clear(row) or not row["difference"] else ", which is no clear change"
        unit = f"{row['currency'] or ''} a year".strip()
        sentences.append(
            f"The cost of hours and overtime changes by {_difference(row)} {unit}{unsure}."
        )
    if rows[0]["bought"] and "money" not in differences["figure"]:
        sentences.append("Those hours have no price here, so this does not show that it is better.")
    if (lost := rows[0]["lost"]) > 0:
        caveat = "and the minutes leave that out"
        if has_doubtful_fall:
            caveat = "so no fall in minutes counts as a gain"
        sentences.insert(0, f"In all, {plural(lost, 'more case')} could not be done, {caveat}.")
    return sentences


def _against_real_days(frames: Frames, policy: str) -> Iterator[str]:
    """Yield how closely the replay under today's settings matches the days as they really went."""
    if (table := frames["replay_against_real_days"]).is_empty():
        yield "The list has no actual times, so every case took as long as booked."
        return
    rows = [row for row in table.rows() if row[1] or row[2]]
    comparisons = (
        f"{_FIGURES[name].name} is {replayed:,.0f} {_FIGURES[name].unit} (really {really:,.0f})"
        for name, really, replayed in rows
    )
    off = [
        _FIGURES[name].name
        for name, really, replayed in rows
        if abs(replayed - really) > _CLOSE * really
    ]
    run_by = "" if policy in AS_HOSPITALS_RUN else " and a coordinator's habits"
    under = f"Under today's settings{run_by}, {listed(comparisons)}."
    sentences = [f"All of this is simulated. {under}"]
    if off:
        sentences.append(
            f"The replay is over {_CLOSE:.0%} off for {listed(off)}, so take its gains as rough."
        )
    yield " ".join(sentences) if rows else "All of this is simulated."


def _gains(rows: Sequence[Row], asked: Sequence[str], with_units: bool) -> Iterator[Gain]:
    """Yield a bar for each row that moves, or that a reader would look for.

    A bar's length is its change as a share of the figure, and a fifth or more fills the width.
    """
    for row in rows:
        figure = _FIGURES[row["figure"]]
        is_expected = with_units and row["figure"] in (*_ALWAYS_TOLD, *asked)
        is_minor = with_units and not _is_clear(row) and row["figure"] != "missed_deadlines"
        if is_expected or (round(row["difference"] or 0, figure.decimals) and not is_minor):
            half = 0 if row["low"] is None else (row["high"] - row["low"]) / 2
            scale = max(abs(row["difference"] or 0) + half, (row["now"] or 0) / 5) or 1
            now, then = (_number(row[key], figure.decimals) for key in ("now", "then"))
            yield Gain(
                capitalised(figure.name)[:-1]
                if with_units
                else shorten(row["scenario"], 22, placeholder="…"),
                (row["difference"] or 0) / scale,
                from_to(now, then, figure.unit.replace("minutes", "min") * with_units),
                _is_clear(row),
                half / scale,
            )


@charts.when_seen
def _chart(differences: pl.DataFrame, scenarios: Sequence[WhatIf]) -> theme.Spec:
    """Return a chart of differences, with a bar for each scenario under each figure that moves."""
    rows: list[Gain] = []
    for figure in _HARMS:
        if bars := [*_gains(differences.filter(figure=figure).to_dicts(), (), with_units=False)]:
            alone = [bar._replace(label="") for bar in bars]
            rows += [Gain(capitalised(_label(figure))[:-1]), *(bars if scenarios[1:] else alone)]
    return gains_chart(rows, min(max(_PAGE_HEIGHT // (len(rows) or 1), 13), 20), 11)
