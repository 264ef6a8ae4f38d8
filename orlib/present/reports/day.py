"""The report on one day: the advice first, then the pictures and the sums behind it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from orlib.advice.advise import advise
from orlib.errors import listed, plural
from orlib.forecasts.forecast import forecast
from orlib.forecasts.outlook import Outlook
from orlib.forecasts.risk import risk
from orlib.model.names import room_name
from orlib.present.advice import (
    all_harms,
    at_risk,
    before_and_after,
    calls,
    figures,
    known_cases_only,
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
from orlib.present.forecasts import forecast_lead, hours_table, rooms_chart, starts_table
from orlib.present.plots.gantt import gantt
from orlib.present.plots.loads import loads
from orlib.present.plots.penalties import gains_and_costs
from orlib.present.reports.anonymous import Names
from orlib.present.reports.page import Page
from orlib.present.risks import risk_blocks
from orlib.present.schedules import offer_blocks, solution_verdict
from orlib.present.situation import situation
from orlib.present.workspace import log_blocks
from orlib.results.advice import Advice
from orlib.results.options import Options
from orlib.results.scored import ScheduleAfterChanges, ScoredSchedule
from orlib.results.solution import Solution
from orlib.workspace.calls import call_to_make
from orlib.workspace.snapshot import Snapshot

_NOTICEABLE, _ROOMS_ON_PAGE_ONE = 0.005, 5
_NOT_THE_ADVICE = (
    "The rest of this report is for comparison, and is not the advice. It takes every case to last "
    "exactly as expected, so its times and totals differ from those above. Standing is the "
    "schedule if nobody decides."
)


def advice_page(advice: Advice) -> Page:
    if advice.day.at == "plan" and advice.day.rooms:
        return _plan_page(advice)
    day, whole, outlook = advice.day, advice.evidence.whole, Outlook.beside(advice)
    changed: list[Block] = [Heading("With the changes", 3), before_and_after(whole)]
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
        method(advice),
    ]
    title = f"Operating rooms, {day.title}"
    return Page(
        title,
        list(recommendation(advice, with_steps=True)),
        body,
        day.source,
        day.hospital,
        day.notes,
        [],
    )


def _plan_page(advice: Advice) -> Page:
    """It prints on one page. On a screen, the rest unfolds."""
    day, ahead, count = advice.day, forecast(advice.day), len(advice.evidence.steps)
    best = [step_call(advice, number + 1) for number in range(min(count, _ROOMS_ON_PAGE_ONE))]
    best += (
        [f"The advice for {plural(count - len(best), 'more room')} is below."]
        if count > len(best)
        else []
    )
    details: list[Block] = [*calls(advice), *patients(advice), figures(advice), all_harms(advice)]
    body: list[Block] = [
        Heading("The plan as booked", 3),
        Chart(partial(rooms_chart, ahead, 210)),
        hours_table(ahead, only_late=True),
        Heading("Advice", 3),
        *verdict(advice),
        *map(Text, best),
        *([Text(main_harm(advice.evidence.whole))] if count else []),
        *(block for block in at_risk(advice) if getattr(block, "title", "").startswith("At risk")),
        Folded("Why, and who pays", [*details, *at_risk(advice), method(advice)]),
        Folded("When to have each patient ready", [starts_table(ahead)]),
        Folded("Room by room", [board(Outlook.beside(advice), advice)]),
    ]
    title, lead = f"Operating rooms, {day.title}", list(forecast_lead(ahead))
    return Page(title, lead, body, day.source, day.hospital, day.notes, [], is_brief=True)


def standing_page(state: Snapshot, names: Names) -> Page:
    """On the day that stands in a workspace, with its calls and decisions."""
    today = state.today
    if today.day.at == "hindsight":
        page = _schedule_page(names.schedule(today.standing))
    else:
        page = advice_page(names.advice(today.advice))
    decided = [entry for entry in state.log if entry.decision in state.decisions_today]
    calls = [call_to_make(names.call(call)) for call in state.calls()]
    notices = Items("Please note", list(map(str, names.notices(state.notices))), "warning")
    parts: dict[str, list[Block]] = {
        "Calls still to make": [Items("", calls)] if calls else [],
        "Decisions": [*log_blocks([*map(names.entry, decided)])] if decided else [],
    }
    body: list[Block] = [*page.body]
    for title, blocks in ((title, blocks) for title, blocks in parts.items() if blocks):
        body += [Folded(title, blocks)] if page.is_brief else [Heading(title), *blocks]
    return replace(page, lead=[*page.lead, notices], body=body)


def day_page(result: Options | ScoredSchedule) -> Page:
    """For a plan and at a clock time the advice comes first, and the schedule after it."""
    page, day = _schedule_page(result), result.day
    if day.at == "hindsight" or not day.waiting or isinstance(result, ScheduleAfterChanges):
        return page
    first = advice_page(advise(day))
    best = result.best if isinstance(result, Options) else result
    played = (
        [] if type(result) is ScoredSchedule and best.starts == day.standing else how_it_plays(best)
    )
    aside: list[Block] = [Heading("If every length were certain"), Text(_NOT_THE_ADVICE, "strong")]
    body = [*first.body, *aside, *played, *page.lead, *page.body]
    return replace(page, lead=first.lead, body=body)


def _schedule_page(result: Options | ScoredSchedule) -> Page:
    day = result.day
    best = result.best if isinstance(result, Options) else result
    standing = ScoredSchedule.standing_on(day)
    if isinstance(result, Options | Solution):
        offers = result.offers
        advice = offer_blocks(result, best)
    else:
        offers = {} if best.starts == day.standing else {"this schedule": best}
        advice = [
            Items("", best.advice or ["Go on as announced."]),
            Items("Emergencies", best.emergencies),
        ]
    name, schedules = next(iter(offers), "standing"), {"standing": standing, **offers}
    room = result.room if isinstance(result, Options) else None
    others = [
        Items(n.capitalize(), o.advice or ["Go on as announced."]) for n, o in offers.items()
    ][1:]
    chances = None if day.at == "hindsight" or not day.waiting else risk(result)
    body: list[Block] = [
        Heading("The schedule"),
        *advice,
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
        *(
            block
            for own in dict.fromkeys((name, "standing"))
            for block in _clashes(own, schedules[own])
        ),
        Items(
            "Among cases that have started, so not counted",
            [past.text for past in best.history],
            "quiet",
        ),
    ]
    scope = "Operating rooms" if room is None else room_name(room)
    known = (
        ["Running cases end when they really did."]
        if day.known_ends and day.now is not None
        else []
    )
    lead = list(lead_sentences(best, standing))
    title = f"{scope}, {day.title}"
    return Page(
        title, lead, body, day.source, day.hospital, [*day.notes, *known], [status_of(result)]
    )


def _clashes(name: str, schedule: ScoredSchedule) -> Iterator[Block]:
    title = "If nothing is decided" if name == "standing" else name.capitalize()
    yield Items(title, [clash.text for clash in schedule.clashes], "warning")
    if not schedule.clashes:
        yield Text(f"{title}: no rule is broken.")


def status_of(result: Options | ScoredSchedule) -> str:
    if isinstance(result, Solution):
        return " ".join(
            [f"{result.status.capitalize()}.", solution_verdict(result).text, *result.notes]
        )
    if isinstance(result, Options):
        return f"{room_name(result.room)} was searched completely, with its order kept."
    return "This schedule was scored, not searched for."


def lead_sentences(best: ScoredSchedule, standing: ScoredSchedule) -> Iterator[Text]:
    day, broken = best.day, plural(len(standing.clashes), "rule")
    if day.at == "hindsight":
        yield Text("With hindsight: a ceiling that no decision on the day could have reached.")
    left = "As it went," if day.at == "hindsight" else "If nothing is decided,"
    yield Text(f"{left} the day costs {standing.total:.2f} and breaks {broken}.")
    changed = [op for op in day.waiting if best.starts[op.id] != op.standing]
    if changed:
        cancelled = sum(best.starts[op.id] is None for op in changed)
        steps = f"Moving {plural(len(changed) - cancelled, 'case')}" + (
            f" and cancelling {cancelled}" if cancelled else ""
        )
        rooms = [room for room in day.rooms if any(op.room == room for op in changed)]
        after = plural(len(best.clashes), "broken rule") if best.clashes else "no broken rule"
        where = f"room{('s' if len(rooms) > 1 else '')} {listed(rooms, 12)}"
        yield Text(f"{steps}, in {where}, makes that {best.total:.2f}, with {after}.", "strong")
        rises = {who: cost - standing.costs[who] for who, cost in best.costs.items()}
        gains, pays = min(rises, key=rises.__getitem__), max(rises, key=rises.__getitem__)
        if rises[gains] < -_NOTICEABLE:
            yield Text(f"{gains.capitalize()} would gain most.")
        if rises[pays] > _NOTICEABLE:
            yield Text(f"{pays.capitalize()} would pay most.")
        later = [
            op.id
            for op in changed
            if op.case.emergency and (best.starts[op.id] or 0) > (op.standing or 0)
        ]
        if later:
            yield Text(
                f"It makes {plural(len(later), 'emergency', 'emergencies')} wait longer: "
                f"{listed(later)}.",
                "warning",
            )
    elif not best.clashes:
        yield Text("Nothing needs to be moved.", "strong")
    if best.own_clashes or (isinstance(best, Solution) and best.is_fallback):
        first = min(best.own_clashes, key=lambda clash: clash.rule != "deadline", default="")
        yield Text(
            f"This schedule does not meet every rule, and needs a decision. {first}", "warning"
        )
