"""The reports on one day: the advice first, and then the charts and figures behind it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from orlib.advice.advise import Advice, advise
from orlib.advice.after_changes import Option, ScheduleAfterChanges
from orlib.advice.risk import risk
from orlib.errors import plural
from orlib.model.day import Day
from orlib.model.names import room_name
from orlib.present import forecasts
from orlib.present.advice import at_risk, caveats, figures, overview, reasons, recommendation
from orlib.present.blocks import Block, Chart, Folded, Heading, Items, Text
from orlib.present.board import board
from orlib.present.decision import who_pays
from orlib.present.effects import how_it_plays
from orlib.present.plots.gantt import gantt
from orlib.present.plots.loads import loads
from orlib.present.plots.penalties import gains_and_costs
from orlib.present.reports.anonymous import Names
from orlib.present.reports.page import Page
from orlib.present.results import blocks_of
from orlib.present.schedules import option_in_short, schedule_facts
from orlib.present.workspace import log_blocks
from orlib.search.check import ScoredSchedule
from orlib.search.options import Options
from orlib.search.solve import Solution
from orlib.simulation.forecast import forecast
from orlib.studies.replays.replay import Replay
from orlib.studies.survey import Survey
from orlib.workspace.calls import call_to_make
from orlib.workspace.decisions import Entry
from orlib.workspace.snapshot import Snapshot

_LISTS_ON_PAGE_ONE = 8
_NOT_THE_ADVICE = (
    "The rest of this report is for comparison, and is not the advice. It takes every case to last "
    "exactly as expected, so its times and totals differ from those above. Standing is the "
    "schedule if nobody decides."
)


def result_page(result: Any) -> Page:
    """Return the report on a result: its own layout, with what only a page has room for."""
    if isinstance(result, Advice):
        is_a_plan = result.day.at == "plan" and result.day.rooms
        return _plan_page(result) if is_a_plan else _advice_page(result)
    if isinstance(result, Options | ScoredSchedule):
        return _schedule_page(result)
    heading, *blocks = blocks_of(result)
    title = heading.text if isinstance(heading, Heading) else type(result).__name__
    if isinstance(result, Survey):
        return Page(title, [], blocks, "the votes", result.hospital, has_patient_data=False)
    return replace(_page_on(result.day, [], blocks), title=title)


def _page_on(day: Day, lead: Iterable[Block], body: list[Block], room: str | None = None) -> Page:
    """Return a page on a day, or on one of its rooms."""
    title = f"{'Operating rooms' if room is None else room_name(room)}, {day.title}"
    ends = ["Running cases end when they really did."] * (day.known_ends and day.now is not None)
    return Page(title, list(lead), body, day.source, day.hospital, [*day.notes, *ends])


def _advice_page(advice: Advice) -> Page:
    """Return the report on advice: what to do, the day as it stands, and who gains and pays."""
    body = [*overview(advice), Items("These figures rest on", advice.day.notes, "quiet")]
    body.append(Heading("Why, and who pays" if advice.changes else "What to expect"))
    return _page_on(advice.day, recommendation(advice), [*body, *reasons(advice), *caveats(advice)])


def _plan_page(advice: Advice) -> Page:
    """Return the report on a plan: its forecast and its advice.

    It prints on one page. The details are folded away, and can be opened on a screen.
    """
    ahead = forecast(advice.day)
    risks, *_ = at_risk(advice)
    shown = f"the {_LISTS_ON_PAGE_ONE} of {len(ahead.lists)} lists that may need relief first"
    body: list[Block] = [
        Heading("The plan as it stands", 3),
        forecasts.lists_table(ahead, _LISTS_ON_PAGE_ONE),
        *([Text(f"These are {shown}.", "quiet")] if len(ahead.lists) > _LISTS_ON_PAGE_ONE else []),
        Chart(partial(forecasts.rooms_chart, ahead, 190)),
        Heading("Advice", 3),
        *recommendation(advice),
        risks,
        Folded("Why, and who pays", [*reasons(advice), figures(advice), *caveats(advice)]),
        Folded("Every list, site and case, without the advice", forecasts.forecast_tables(ahead)),
        Folded("Room by room", [board(advice.outlook, advice)]),
    ]
    return replace(_page_on(advice.day, forecasts.forecast_lead(ahead), body), is_brief=True)


def standing_page(state: Snapshot, names: Names) -> Page:
    """Return the report on a workspace's day as it stands, with its calls and decisions."""
    today, is_past = state.today, state.today.day.at == "hindsight"
    page = result_page(names.result(today.standing if is_past else today.advice))
    decided = [entry for entry in state.log if entry.decision in state.decisions_today]
    lines = [*applied_anyway(decided, names), *map(str, names.notices(state.notices))]
    if count := len(state.questions):
        lines.append(f"The workbench has {plural(count, 'question')} that nobody has answered.")
    calls = Items("Calls still to make", [call_to_make(names.call(one)) for one in state.calls()])
    log = [Heading("Decisions"), *log_blocks([*map(names.entry, decided)])] if decided else []
    done = [Folded("Calls and decisions", [calls, *log])] if page.is_brief else [calls, *log]
    lead = [*page.lead, Items("Please note", lines, "warning")]
    return replace(page, lead=lead, body=[*page.body, *done])


def applied_anyway(log: Iterable[Entry], names: Names) -> list[str]:
    """Return a sentence for each schedule in a log that was accepted in spite of its harm."""
    harmful = (names.entry(entry) for entry in log if entry.is_harmful)
    return [f"{entry.when}. {entry.action}: {entry.about}." for entry in harmful]


def _schedule_page(result: Options | ScoredSchedule) -> Page:
    """Return the report on a schedule or on a room's options, with charts of the best.

    The day's advice comes first, and the schedule follows for comparison. There is no advice in
    hindsight, when no case is waiting, or for a schedule that simulation chose.
    """
    day = result.day
    best, room = (result.best, result.room) if isinstance(result, Options) else (result, None)
    standing, is_open = ScoredSchedule.standing_on(day), day.at != "hindsight" and day.waiting
    offers = [*result.offers] if isinstance(result, Options | Solution) else []
    body: list[Block] = [
        *blocks_of(result)[1:],
        Heading(f"The day: {offers[0]}" if offers else "The day"),
        Chart(partial(gantt, best, room=room)),
        Heading("Loads"),
        Chart(partial(loads, best)),
        Heading("Who pays"),
        Chart(partial(gains_and_costs, best)),
        *(forecasts.risk_blocks(risk(result), [room or ""]) if is_open else ()),
    ]
    if offers or best.starts != day.standing:
        body += [Heading("If nothing is decided"), *schedule_facts(standing)]
    if not is_open or isinstance(best, ScheduleAfterChanges):
        return _page_on(day, _in_short(best, standing), [Heading("The schedule"), *body], room)
    first = result_page(advise(day))
    played = [] if offers or best.starts == day.standing else how_it_plays(best)
    aside: list[Block] = [Heading("If every length were certain"), Text(_NOT_THE_ADVICE, "strong")]
    return _page_on(day, first.lead, [*first.body, *aside, *played, *body], room)


def _in_short(best: ScoredSchedule, standing: ScoredSchedule) -> Iterator[Block]:
    """Yield the opening of a page that has no advice: who pays, and whether rules are broken."""
    if isinstance(best, Replay):  # It is no ceiling, and its layout says how the day really went.
        return
    if isinstance(best, Option):
        yield from option_in_short(best)
        return
    if best.day.at == "hindsight":
        yield Text("With hindsight: a ceiling that no decision on the day could have reached.")
        yield Text(f"As it went, the total was {standing.total:.2f}.")
    is_changed = best.starts != standing.starts
    yield Text(who_pays(best, standing) if is_changed else "No start is changed.", "strong")
    if best.own_clashes or (isinstance(best, Solution) and best.is_fallback):
        # Name one broken rule: a deadline, if there is one.
        first = min(best.own_clashes, key=lambda clash: clash.rule != "deadline", default="")
        yield Text(f"This schedule does not meet every rule. {first}", "warning")
