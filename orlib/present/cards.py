"""The cards of the day's screen: advised changes, calls and notices, with their buttons."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from html import escape

from orlib.advice.advise import Advice
from orlib.advice.place import Placements
from orlib.advice.sentences import explained, knock_on
from orlib.errors import Fault, listed, plural, quoted
from orlib.model.case import Case
from orlib.model.change import Change
from orlib.model.clock import duration, time_of_day
from orlib.model.day import Day
from orlib.present.advice import (
    at_risk,
    figures,
    known_cases_only,
    main_gain_and_harm,
    main_harm,
    method,
    overtime_change,
    patients,
    step_call,
    verdict,
    waits,
)
from orlib.present.blocks import Block, Folded, Heading, Items, Markup, Text
from orlib.present.board import AT_RISK
from orlib.present.html import as_html
from orlib.simulation.effects import Comparison
from orlib.simulation.sentences import capitalised, warnings
from orlib.workspace.calls import Call, what_to_say, whom_to_tell
from orlib.workspace.decisions import Answer
from orlib.workspace.pilot import REASONS
from orlib.workspace.record import CallMade, Notice

_NOTABLE_MINUTES = 15
"""A card mentions a start that moves by at least this many minutes."""


_ASKED = {
    "unknown class": "deadline",
    "early deadline": "deadline",
    "no arrival": "arrival",
    "no length": "length",
}
"""For each kind of question about a case, what its answer sets."""


def advice_cards(advice: Advice, refused: Sequence[Answer]) -> Iterator[Block]:
    """Yield the advice panel: a short summary, a card for each change, and then the details."""
    steps = advice.evidence.steps
    yield Heading("Advice", 3)
    yield from verdict(advice)
    if len(steps) > 1:
        yield from main_gain_and_harm(advice)
        what = "rooms' lists" if advice.day.at == "plan" else "changes"
        label = f"Take both {what}" if len(steps) == 2 else f"Take all {len(steps)} {what}"
        yield Markup(_button(label, "take all", is_main=True))
    yield from (_change_card(advice, number) for number in range(1, len(steps) + 1))
    options = "".join(f'<option value="{escape(reason)}">' for reason in REASONS)
    yield Markup(f'<datalist id="orlib-reasons">{options}</datalist>')
    yield from at_risk(advice)
    yield from _left_where_they_were_put(advice)
    yield figures(advice)
    yield from known_cases_only(advice.day)
    yield Folded("Patients whose times change", list(patients(advice)))
    yield Folded("Each emergency's wait", [waits(advice)])
    lines = [f"{answer.offer.case}: {answer.reason or 'no reason given'}" for answer in refused]
    yield Folded(f"{plural(len(lines), 'change')} refused", [Items("", lines)])
    yield Folded("What this rests on", [method(advice), Items("", advice.day.notes)])


def _left_where_they_were_put(advice: Advice) -> Iterator[Block]:
    """Yield a note on each emergency that the user placed, and whose deadline is at risk.

    Advice does not move such a case. Without the note, the user might think that it has no better
    place.
    """
    day, played = advice.day, advice.evidence.whole.after
    for op, missed in zip(played.operations, played.missed_deadlines.mean(axis=0), strict=True):
        is_chosen = op.id in day.choices.cases and op.case.emergency
        if is_chosen and op.state == "waiting" and missed >= AT_RISK:
            yield Text(
                f"Advice leaves {op.id} where you put it. To see whether it could start sooner, "
                "click it and press Other places."
            )


def _change_card(advice: Advice, number: int) -> Markup:
    """Return the card for one advised step, numbered from 1, with buttons to take or refuse it."""
    step = advice.evidence.steps[number - 1]
    case, words = step[0].case, explained(advice.evidence, step, step[0])
    alone = advice.evidence.alone(step)
    blocks: list[Block] = [Text(step_call(advice, number), "strong")]
    blocks += [*_sites_of(advice.day, step[0]), Text(words["reason"]), *map(Text, knock_on(alone))]
    if len(advice.evidence.steps) > 1:
        blocks.append(Text(main_harm(advice.evidence.each[step])))
        blocks.append(_warning_if_taken_alone(advice, case, advice.evidence.play_alone(alone)))
    else:
        blocks += main_gain_and_harm(advice)
    effects = [Items(name, [*map(capitalised, words[name.lower()])]) for name in ("Gains", "Harms")]
    blocks.append(Folded("All gains and harms", effects))
    reason = (
        '<input list="orlib-reasons" maxlength="500" placeholder="Why not? (optional)" '
        f'aria-label="Why not: {escape(case)}">'
    )
    buttons = _button("Take it", "take", case, is_main=True) + _button("Refuse", "refuse", case)
    return _card("change", case, as_html(blocks), f'<div class="answers">{buttons}{reason}</div>')


def _sites_of(day: Day, change: Change) -> Iterator[Block]:
    """Yield a line on the site of an advised change, if the day has several sites."""
    if len({room.site for room in day.rooms.values()}) > 1:
        op, site = day.by_id[change.case], day.rooms[change.room].site
        old_site = day.rooms[op.room].site if op.is_placed else site
        yield Text(f"Site: {site or 'none'}" + f", from {old_site or 'none'}" * (old_site != site))


def _warning_if_taken_alone(advice: Advice, case: str, alone: Comparison) -> Items:
    """Return a warning on what goes worse if the step about a case is taken without the others.

    The rest of its card assumes that all of the changes are made.
    """
    lines, whole, start = warnings(alone), advice.evidence.whole, alone.after.likely_start(case)
    is_timed, promised = advice.day.now is not None, whole.after.likely_start(case) or 0
    if is_timed and start is not None and abs(start - promised) >= _NOTABLE_MINUTES:
        lines.append(f"{case} likely starts at {time_of_day(start)}.")
    together = {shift.case: max(shift.later_by, 0) for shift in whole.shifts}
    for shift in alone.shifts:
        if shift.case != case and shift.later_by >= together.get(shift.case, 0) + _NOTABLE_MINUTES:
            lines.append(f"{shift.case} starts {duration(shift.later_by)} later.")
    if alone.after.summary()["overtime"] - alone.before.summary()["overtime"] >= _NOTABLE_MINUTES:
        lines += map(capitalised, overtime_change(alone))
    return Items("If you take it without the others", lines, "warning")


def call_cards(title: str, calls: Sequence[Call], action: str) -> Iterator[Block]:
    """Yield a title and a card for each call to make, or nothing if there are no calls.

    `action` is what the "All done" button sends.
    """
    if not calls:
        return
    all_done = _button("All done", action) if len(calls) > 1 else ""
    yield _card("title", title, f"<h3>{escape(title)} ({len(calls)})</h3>", all_done)
    for call in calls:
        words = f"<b>{escape(what_to_say(call))}</b> {escape(whom_to_tell(call))}"
        yield _card("call", call.case, f"<p>{words}</p>", _button("Done", "tick off", call.case))


def calls_made(calls: Iterable[CallMade]) -> Iterator[Block]:
    """Yield the last call made about each case, newest first, with a button to take it back."""
    last = sorted({call.told.case: call for call in calls}.values(), key=lambda call: -call.now)
    lines = []
    for call in last:
        case, when = call.told.case, time_of_day(call.now) if call.now else "Plan"
        button = _button("Not done", "put back", case)
        lines.append(_card("call", case, f"<p>{when}: {escape(case)}</p>", button))
    if lines:
        yield Folded("Calls made", lines)


def question_cards(day: Day, questions: Sequence[Fault]) -> Iterator[Block]:
    """Yield a card for each open question. One about a case has a field for its answer."""
    if questions:
        yield Heading("Please answer", 3)
    for fault in questions:
        if fault.code not in _ASKED:
            yield Text(f"{fault.problem}. {fault.remedy}", "warning")
            continue
        case, action = day.by_id[fault.value or ""].case, _ASKED[fault.code]
        hint = "minutes" if action == "length" else "HH:MM"
        words = as_html([Text(f"{case.id} {_question(fault.code, case)}")])
        field = f'<input placeholder="{hint}" aria-label="{action}: {escape(case.id)}">'
        answer = f'<div class="answers">{field}{_button("Set it", action, case.id)}</div>'
        yield _card("change", f"{action} {case.id}", words, answer)


def _question(code: str, case: Case) -> str:
    """Return the words of a question about a case, which go on from its name."""
    due, wait = time_of_day(case.deadline or 0), duration(case.allowed_wait or 0)
    if code == "unknown class":
        urgency = quoted(case.urgency or "")
        return f"has the class {urgency}, which orlib does not know. By when must it start?"
    if code == "early deadline":
        return f"is due by {due}, long before it arrived. What was meant?"
    if code == "no arrival":
        meanwhile = f"Until you say, it is due by {due}."
        return f"is due within {wait} of its arrival. When was that? {meanwhile}"
    return f"has no length, so {duration(case.expected_duration)} is provisional. How long is it?"


def notice_cards(notices: Sequence[Notice]) -> Iterator[Block]:
    """Yield the notices, if there are any, with a button to dismiss them."""
    if notices:
        yield _card("title", "", "<h3>Please note</h3>", _button("Got it", "dismiss"))
        yield Items("", list(map(str, notices)))


def who_waits_longer(day: Day, placements: Placements, rank: int) -> Iterator[Block]:
    """Yield sentences on the other cases that change if an emergency takes one of its places.

    `rank` counts the places from 1. Delays are measured from the standing times of `day`.
    """
    schedule = placements._places[rank - 1].schedule
    if given := [case for case in schedule.named if case != placements.case]:
        yield Text(f"It gives {listed(given)} the room too, to stay ahead.", "quiet")
    yield from (Text(sentence, "quiet") for sentence in knock_on(schedule))
    starts = schedule.view.standing
    others = (op for op in day.waiting if op.id != placements.case and op.standing is not None)
    delays = {op.id: (starts.get(op.id) or 0) - (op.standing or 0) for op in others}
    delayed = [case for case, delay in delays.items() if delay >= _NOTABLE_MINUTES]
    if delayed:
        delayed.sort(key=lambda case: -delays[case])
        longest = duration(round(delays[delayed[0]] / 5) * 5)
        most = f"up to {longest}" if len(delayed) > 1 else longest
        yield Text(f"It delays {listed(delayed, 2)} by {most}.", "quiet")


def _button(label: str, action: str, case: str = "", *, is_main: bool = False) -> str:
    """Return a button's HTML. A click sends its `action` and its `case` to the widget."""
    kind = " mod-primary" if is_main else ""
    aria_label = f' aria-label="{escape(f"{label}: {case}")}"' if case else ""
    return (
        f'<button class="jupyter-button{kind}" data-action="{action}" '
        f'data-about="{escape(case)}"{aria_label}>{escape(label)}</button>'
    )


def _card(kind: str, key: str, *parts: str) -> Markup:
    """Return HTML parts in one element of the CSS class `kind`, which `key` identifies."""
    return Markup(f'<div class="{kind}" data-key="{escape(key)}">{"".join(parts)}</div>')
