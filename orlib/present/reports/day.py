"""The reports on one day: the advice first, and then the charts and figures behind it."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from orlib.advice.advise import Advice, advise
from orlib.advice.after_changes import Option, ScheduleAfterChanges
from orlib.advice.risk import risk
from orlib.errors import listed, plural
from orlib.model.day import Day
from orlib.model.names import room_name
from orlib.present.advice import (
    all_harms,
    at_risk,
    before_and_after,
    calls,
    figures,
    known_cases_only,
    late_electives,
    main_harm,
    method,
    patients,
    recommendation,
    step_call,
    verdict,
    waits,
)
from orlib.present.blocks import Block, Chart, Folded, Heading, Items, Text
from orlib.present.board import board
from orlib.present.decision import decision_table
from orlib.present.effects import how_it_plays
from orlib.present.forecasts import (
    forecast_lead,
    hours_table,
    lists_table,
    rooms_chart,
    starts_table,
)
from orlib.present.plots.gantt import gantt
from orlib.present.plots.loads import loads
from orlib.present.plots.penalties import gains_and_costs
from orlib.present.reports.anonymous import Names
from orlib.present.reports.page import Page
from orlib.present.results import blocks_of
from orlib.present.risks import risk_blocks
from orlib.present.schedules import (
    how_options_were_found,
    offer_blocks,
    past_clashes,
    solution_verdict,
    what_to_do,
)
from orlib.present.situation import situation
from orlib.present.workspace import log_blocks
from orlib.search.check import ScoredSchedule
from orlib.search.options import Options
from orlib.search.solve import Solution
from orlib.simulation.forecast import forecast
from orlib.studies.survey import Survey
from orlib.workspace.calls import call_to_make
from orlib.workspace.decisions import Entry
from orlib.workspace.snapshot import Snapshot

_LISTS_ON_PAGE_ONE = 8
_ROOMS_ON_PAGE_ONE = 5
_NOT_THE_ADVICE = (
    "The rest of this report is for comparison, and is not the advice. It takes every case to last "
    "exactly as expected, so its times and totals differ from those above. Standing is the "
    "schedule if nobody decides."
)


def result_page(result: Any) -> Page:
    """Return the report on a result. One that has no page of its own is laid out as it is shown."""
    if isinstance(result, Advice):
        is_a_plan = result.day.at == "plan" and result.day.rooms
        return _plan_page(result) if is_a_plan else _advice_page(result)
    if isinstance(result, Options | ScoredSchedule):
        return _advice_and_schedule_page(result)
    heading, *blocks = blocks_of(result)
    title = heading.text if isinstance(heading, Heading) else type(result).__name__
    if isinstance(result, Survey):
        return Page(title, [], blocks, "the votes", result.hospital, has_patient_data=False)
    return Page(title, [], blocks, result.day.source, result.day.hospital, result.day.notes)


def _advice_page(advice: Advice) -> Page:
    """Return the report on advice: what to do, the day as it stands, and who gains and pays."""
    day, outlook = advice.day, advice.outlook
    changed: list[Block] = [Heading("With the changes", 3), before_and_after(advice.evidence.whole)]
    body: list[Block] = [
        Heading("As the day stands", 3),
        situation(outlook),
        *(changed if advice.changes else []),
        Heading("Room by room" + ", before the changes" * bool(advice.changes), 3),
        board(outlook, advice),
        Items("These figures rest on", day.notes, "quiet"),
        Heading("Why, and who pays" if advice.changes else "What to expect"),
        *calls(advice),
        *patients(advice),
        figures(advice),
        *known_cases_only(day),
        all_harms(advice),
        *at_risk(advice),
        waits(advice),
        late_electives(advice),
        method(advice),
    ]
    return _page_on(day, recommendation(advice, with_steps=True), body)


def _page_on(day: Day, lead: Iterable[Block], body: list[Block], room: str | None = None) -> Page:
    """Return a page on a day, or on one of its rooms."""
    title = f"{'Operating rooms' if room is None else room_name(room)}, {day.title}"
    return Page(title, list(lead), body, day.source, day.hospital, day.notes)


def _plan_page(advice: Advice) -> Page:
    """Return the report on a plan: its forecast and its advice.

    It prints on one page. The details are folded away, and can be opened on a screen.
    """
    day, ahead = advice.day, forecast(advice.day)
    count = len(advice.evidence.steps)
    best = [step_call(advice, number + 1) for number in range(min(count, _ROOMS_ON_PAGE_ONE))]
    if count > len(best):
        best.append(f"The advice for {plural(count - len(best), 'more room')} is below.")
    details: list[Block] = [*calls(advice), *patients(advice), figures(advice), all_harms(advice)]
    body: list[Block] = [
        Heading("The plan as it stands", 3),
        lists_table(ahead, _LISTS_ON_PAGE_ONE),
        Chart(partial(rooms_chart, ahead, 190)),
        Heading("Advice", 3),
        *verdict(advice),
        *map(Text, best),
        *([Text(main_harm(advice.evidence.whole))] if count else []),
        *(block for block in at_risk(advice) if getattr(block, "title", "").startswith("At risk")),
        *([Folded("Every list", [lists_table(ahead)])] * (len(ahead.lists) > _LISTS_ON_PAGE_ONE)),
        Folded("By site, and recovery", [hours_table(ahead)]),
        Folded("Why, and who pays", [*details, *at_risk(advice), method(advice)]),
        Folded("When to have each patient ready, without the advice", [starts_table(ahead)]),
        Folded("Room by room", [board(advice.outlook, advice)]),
    ]
    return replace(_page_on(day, forecast_lead(ahead), body), is_brief=True)


def standing_page(state: Snapshot, names: Names) -> Page:
    """Return the report on a workspace's day as it stands, with its calls and decisions."""
    today, is_past = state.today, state.today.day.at == "hindsight"
    page = result_page(names.result(today.standing if is_past else today.advice))
    decided = [entry for entry in state.log if entry.decision in state.decisions_today]
    calls = [call_to_make(names.call(call)) for call in state.calls()]
    lines = [*applied_anyway(decided, names), *map(str, names.notices(state.notices))]
    if count := len(state.questions):
        lines.append(f"The workbench has {plural(count, 'question')} that nobody has answered.")
    parts: dict[str, list[Block]] = {
        "Calls still to make": [Items("", calls)] if calls else [],
        "Decisions": [*log_blocks([*map(names.entry, decided)])] if decided else [],
    }
    body = [*page.body]
    for title, blocks in parts.items():
        if blocks:
            body += [Folded(title, blocks)] if page.is_brief else [Heading(title), *blocks]
    return replace(page, lead=[*page.lead, Items("Please note", lines, "warning")], body=body)


def applied_anyway(log: Iterable[Entry], names: Names) -> list[str]:
    """Return a sentence for each schedule in a log that was accepted in spite of its harm."""
    harmful = (names.entry(entry) for entry in log if entry.is_harmful)
    return [f"{entry.when}. {entry.action}: {entry.about}." for entry in harmful]


def _advice_and_schedule_page(result: Options | ScoredSchedule) -> Page:
    """Return the report on a schedule or on a room's options.

    The day's advice comes first, and the schedule follows for comparison. There is no advice in
    hindsight, when no case is waiting, or for a schedule that simulation chose.
    """
    page, day = _schedule_page(result), result.day
    best = result.best if isinstance(result, Options) else result
    if day.at == "hindsight" or not day.waiting or isinstance(best, ScheduleAfterChanges):
        return page
    first = result_page(advise(day))
    is_standing = type(result) is ScoredSchedule and best.starts == day.standing
    played = [] if is_standing else how_it_plays(best)
    aside: list[Block] = [Heading("If every length were certain"), Text(_NOT_THE_ADVICE, "strong")]
    body = [*first.body, *aside, *played, *page.lead, *page.body]
    return replace(page, lead=first.lead, body=body)


def _schedule_page(result: Options | ScoredSchedule) -> Page:
    """Return a page on the best schedule alone: what to do, charts, costs, risks and rules."""
    day = result.day
    best = result.best if isinstance(result, Options) else result
    standing = ScoredSchedule.standing_on(day)
    if isinstance(result, Options | Solution):
        offers = result.offers
        instructions = offer_blocks(result, best)
    else:
        offers = {} if best.starts == day.standing else {"this schedule": best}
        instructions = [what_to_do(best), Items("Emergencies", best.emergencies)]
    name = next(iter(offers), "standing")
    schedules = {"standing": standing, **offers}
    room = result.room if isinstance(result, Options) else None
    others = [what_to_do(offer, title.capitalize()) for title, offer in list(offers.items())[1:]]
    chances = None if day.at == "hindsight" or not day.waiting else risk(result)
    body: list[Block] = [
        Heading("The schedule"),
        *instructions,
        *([Heading("Other options", 3)] if others else []),
        *others,
        Heading(f"The day: {name}"),
        Chart(partial(gantt, best, room=room)),
        Heading("Loads"),
        Chart(partial(loads, best)),
        Heading("Who pays"),
        decision_table(schedules),
        Chart(partial(gains_and_costs, best)),
        *(risk_blocks(chances, [room or ""]) if chances else ()),
        Heading("Rule clashes"),
        *(_clashes(title, schedules[title]) for title in dict.fromkeys((name, "standing"))),
        past_clashes(best),
    ]
    notes = [*day.notes]
    if day.known_ends and day.now is not None:
        notes.append("Running cases end when they really did.")
    lead: list[Block] = [*_lead_sentences(best, standing)]
    if isinstance(best, Option):
        lead = [what_to_do(best), *(how_it_plays(best) if best.changes else ())]
    return replace(_page_on(day, lead, body, room), assumptions=notes, status=[_status(result)])


def _clashes(name: str, schedule: ScoredSchedule) -> Block:
    """Return the rules that a named schedule breaks, or a line that says that it breaks none."""
    title = "If nothing is decided" if name == "standing" else name.capitalize()
    broken = [clash.text for clash in schedule.clashes]
    return Items(title, broken, "warning") if broken else Text(f"{title}: no rule is broken.")


def _status(result: Options | ScoredSchedule) -> str:
    """Return a few sentences on how a schedule was found, and whether it is proven best."""
    if isinstance(result, Solution):
        status = f"{result.status.capitalize()}. {solution_verdict(result).text}"
        return " ".join([status, *result.notes])
    if isinstance(result, Options):
        return how_options_were_found(result)
    return "This schedule was scored, not searched for."


def _lead_sentences(best: ScoredSchedule, standing: ScoredSchedule) -> Iterator[Text]:
    """Yield a page's opening: the standing cost, what `best` changes, and any grave harm."""
    day, broken = best.day, plural(len(standing.clashes), "rule")
    if day.at == "hindsight":
        yield Text("With hindsight: a ceiling that no decision on the day could have reached.")
    opening = "As it went," if day.at == "hindsight" else "If nothing is decided,"
    yield Text(f"{opening} the day costs {standing.total:.2f} and breaks {broken}.")
    if changed := [op for op in day.waiting if best.starts[op.id] != op.standing]:
        cancelled = sum(best.starts[op.id] is None for op in changed)
        action = f"Moving {plural(len(changed) - cancelled, 'case')}"
        if cancelled:
            action += f" and cancelling {cancelled}"
        rooms = [room for room in day.rooms if any(op.room == room for op in changed)]
        after = plural(len(best.clashes), "broken rule") if best.clashes else "no broken rule"
        where = f"room{('s' if len(rooms) > 1 else '')} {listed(rooms, 12)}"
        yield Text(f"{action}, in {where}, makes that {best.total:.2f}, with {after}.", "strong")
        later = (op for op in changed if (best.starts[op.id] or 0) > (op.standing or 0))
        if delayed := [op.id for op in later if op.case.emergency]:
            count = plural(len(delayed), "emergency", "emergencies")
            yield Text(f"It makes {count} wait longer: {listed(delayed)}.", "warning")
    elif not best.clashes:
        yield Text("Nothing needs to be moved.", "strong")
    if best.own_clashes or (isinstance(best, Solution) and best.is_fallback):
        # Name one broken rule: a deadline, if there is one.
        first = min(best.own_clashes, key=lambda clash: clash.rule != "deadline", default="")
        problem = "This schedule does not meet every rule, and needs a decision."
        yield Text(f"{problem} {first}", "warning")
