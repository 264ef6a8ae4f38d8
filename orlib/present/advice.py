"""The layout of advice: the changes to make, each with its reason, its gains and its harms."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import starmap

from orlib.advice.advise import Advice
from orlib.advice.sentences import call, explained, knock_on, room_call, suggestions
from orlib.errors import listed, plural
from orlib.model.change import Change
from orlib.model.clock import duration, time_of_day
from orlib.model.day import Day
from orlib.model.names import the_room
from orlib.present.blocks import Block, Heading, Items, Table, Text
from orlib.present.board import board
from orlib.present.effects import BROKEN_AS_EXPECTED, compared
from orlib.present.situation import situation
from orlib.scoring.rules import RULES
from orlib.search.sentences import open_deadline
from orlib.simulation import arrivals
from orlib.simulation.effects import OF_DEADLINES, Comparison, Measure, whom
from orlib.simulation.evidence import Share
from orlib.simulation.likely import likely_starts
from orlib.simulation.sentences import chance, in_short, sentences, warnings

_FIGURES = {
    "overtime": ("overtime, all rooms", "{:.0f} min"),
    "emergency_wait": ("an emergency's wait", "{:.0f} min"),
    "elective_delay": ("an elective's delay", "{:.0f} min"),
    "missed_deadline": ("chance of a missed deadline", "{:.0%}"),
    "outcome": ("outcome (lower is better)", "{:.2f}"),
}
"""The label and the number format of each figure in `Played.summary` that is shown."""
_TOLD = {
    "overtime": "overtime",
    "elective_delay": "an elective's wait past the planned start",
    "emergency_wait": "an emergency's wait",
}
"""How a headline names each figure of `Played.summary` that it tells of."""
_MOST_GAINS = 3
"""The most gains that are told for one change. Harms are always told in full."""
_MOST_ROOMS = 5
"""The most rooms whose new lists are told in short, so that a plan's report fits on a page."""


def advice_blocks(advice: Advice) -> list[Block]:
    """Return the layout of advice as text: what to do and why, and then what to expect."""
    heading = Heading(f"{advice.day.title}: advice")
    return [heading, *verdict(advice), *reasons(advice), figures(advice), *caveats(advice)]


def overview(advice: Advice) -> Iterator[Block]:
    """Yield what a page shows at a glance: the day as it stands, its figures and the board."""
    yield from (Heading("As the day stands", 3), situation(advice.outlook), figures(advice))
    yield from known_cases_only(advice.day)
    yield Heading("Room by room" + ", before the changes" * bool(advice.changes), 3)
    yield board(advice.outlook, advice)


def caveats(advice: Advice) -> list[Block]:
    """Return what is at risk, who waits long, and how the figures were simulated."""
    return [*at_risk(advice), waits(advice), late_electives(advice), method(advice)]


def recommendation(advice: Advice) -> Iterator[Block]:
    """Yield the advice in short: its verdict, its steps, its main gain and its main harm."""
    yield from verdict(advice)
    steps = len(advice.evidence.steps)
    told = min(steps, _MOST_ROOMS) if advice.day.at == "plan" else steps
    yield from (Text(step_call(advice, number + 1)) for number in range(told))
    if steps > told:
        yield Text(f"The advice for {plural(steps - told, 'more room')} is below.")
    if steps:
        yield from main_gain_and_harm(advice)


def verdict(advice: Advice) -> Iterator[Block]:
    """Yield the advice's headline, after any warning that it puts a deadline at risk.

    For a plan, it also says if no emergencies were expected, or if a changed case has no surgeon.
    """
    yield Items("A deadline is put at risk", warnings(advice.evidence.whole), "warning")
    yield headline(advice)
    if advice.is_cut_short:
        yield Text("The search ran out of time, so there may be more to gain.", "warning")
    if advice.day.at == "plan" and advice.changes and not arrivals.expected(advice.day):
        text = "No emergencies are expected, and a plan that is made without them can do harm."
        yield Text(f"{text} If your days have any, let orlib init fit [arrivals] first.", "warning")
    unnamed = (advice.day.by_id[change.case].case.surgeon is None for change in advice.changes)
    if advice.day.at == "plan" and any(unnamed):
        yield Text("The list names no surgeon for these cases, so ask whether the new times suit.")


def headline(advice: Advice) -> Text:
    """Return the advice in short: how many changes to make, and what they do for patients."""
    if not advice.changes:
        return Text("Change nothing: no change is likely enough to make the day better.", "strong")
    if advice.day.at == "plan":
        return Text(_plan_headline(advice), "strong")
    whole = advice.evidence.whole
    saved = whom(whole.gains, *OF_DEADLINES)
    why = f", first of all for the deadline of {listed(saved)}" if saved else ""
    make = f"Make {plural(len(advice.evidence.steps), 'change')}{why}."
    results = list(_in_patients_and_minutes(whole)) or sentences(whole.gains)[:1]
    simulated = f" In simulation, {listed(results, len(results))}." if results else ""
    return Text(make + simulated, "strong")


def _plan_headline(advice: Advice) -> str:
    """Return the headline for a plan: who gets a new start, and how waits and overtime change."""
    whole, steps = advice.evidence.whole, advice.evidence.steps
    rises = _rises(whole)
    simulated = f" In simulation, {listed(starmap(_moves_by, rises.items()))}." if rises else ""
    # Without this, advice that buys less crowding with overtime would read as a plain loss.
    if (winners := whom(whole.gains, Measure.COST)) and max(rises.values(), default=0) > 0:
        simulated += f" In return, the day is easier for {listed(winners)}."
    patients = plural(len(advice.changes), "patient")
    text = f"Give {patients} a new planned start, in {plural(len(steps), 'room')}."
    if (latest := max((shift.later_by for shift in whole.shifts), default=0)) > 0:
        text += f" The greatest postponement is {duration(latest)}."
    return text + simulated


def _in_patients_and_minutes(whole: Comparison) -> Iterator[str]:
    """Yield phrases on who starts sooner or later, on cancellations, and on overtime."""
    for sign, word in ((-1, "sooner"), (1, "later")):
        minutes = [sign * shift.later_by for shift in whole.shifts if sign * shift.later_by > 0]
        if len(minutes) == 1:
            yield f"1 patient starts {duration(minutes[0])} {word}"
        elif minutes:
            yield f"{len(minutes)} patients start {word} ({duration(sum(minutes))} in all)"
    if cancelled := sum(shift.after is None for shift in whole.shifts):
        yield f"{plural(cancelled, 'patient')} would be cancelled"
    if spared := sum(shift.before is None for shift in whole.shifts):
        yield f"{plural(spared, 'patient')} would no longer be cancelled"
    yield from overtime_change(whole)


def _rises(comparison: Comparison) -> dict[str, int]:
    """Return the minutes by which each figure of `_TOLD` rises, if it is shown to change."""
    before, after = comparison.before.summary(), comparison.after.summary()
    return {key: rise for key in _TOLD if (rise := round(after[key]) - round(before[key]))}


def _moves_by(figure: str, rise: int) -> str:
    return f"{_TOLD[figure]} {'rises' if rise > 0 else 'falls'} by {duration(abs(rise))}"


def overtime_change(comparison: Comparison) -> Iterator[str]:
    """Yield a phrase on how much some changes move the overtime tile, if they move it."""
    if rise := _rises(comparison).get("overtime"):
        yield _moves_by("overtime", rise)


def main_gain_and_harm(advice: Advice) -> Iterator[Block]:
    """Yield a sentence on the advice's largest gain, if it has any, and one on its worst harm."""
    whole = advice.evidence.whole
    if whole.gains:
        yield Text(f"Main gain: {sentences(whole.gains)[0]}.")
    yield Text(main_harm(whole))


def main_harm(comparison: Comparison | Share) -> str:
    """Return a sentence on the worst harm of some changes, and one on whose cost rises.

    The second is left out if no cost rises, or if costs are the only harms.
    """
    if not comparison.harms:
        return "No harm to speak of was found."
    payers = whom(comparison.harms, Measure.COST)
    text = f"Main harm: {sentences(comparison.harms)[0]}."
    if 0 < len(payers) < len(comparison.harms):
        text += f" The cost rises for {listed(payers, len(payers))}."
    return text


def step_call(advice: Advice, number: int) -> str:
    """Return the instruction for one advised step, which is numbered from 1 as on the board.

    It names every case that the step changes. For a plan it tells the room's new list.
    """
    if advice.day.at == "plan":
        return f"{number}. {room_call(advice.day, advice.evidence.steps[number - 1])}"
    change, *others = advice.evidence.steps[number - 1]
    op = advice.day.by_id[change.case]
    about = op.case.procedure or op.case.specialty or ""
    also = f" That gives {listed(other.case for other in others)} the room too." if others else ""
    return f"{number}. {call(advice.evidence.schedule, change, about)}{also}"


def reasons(advice: Advice) -> Iterator[Block]:
    """Yield each advised step with its reason, gains and harms, and the patients it affects."""
    for number, step in enumerate(advice.evidence.steps, 1):
        first, *rest = (explained(advice.evidence, step, change) for change in step)
        if advice.day.at == "plan":  # The room's new list covers all of the step's changes.
            instruction, lines = room_call(advice.day, step), []
        else:
            instruction, lines = first["call"], [f"{row['call']} {row['reason']}" for row in rest]
        lines.append(f"Why: {first['reason']}")
        if first["gains"]:
            lines.append(f"Gains: {in_short(first['gains'], _MOST_GAINS)}.")
        lines.append(f"Harms: {'; '.join(first['harms']) or 'none to speak of'}.")
        yield Text(f"{number}. {instruction}", "strong")
        yield Items("", lines)
    yield Items("", knock_on(advice.evidence.schedule))
    yield from patients(advice)


def patients(advice: Advice) -> Iterator[Block]:
    """Yield a table of the patients whose room changes, or whose start changes by much."""

    def time(start: int | None) -> str:
        return "cancelled" if start is None else time_of_day(start)

    rows: list[list[str | Text]] = []
    for case, rooms, before, after, later_by in advice.evidence.whole.shifts:
        room = " \N{RIGHTWARDS ARROW} ".join(dict.fromkeys(rooms))
        change = Text(f"{later_by:+d} min", "worse" if later_by > 0 else "plain")
        rows.append([case, room, time(before), time(after), change if later_by else ""])
    if rows:
        times = ["likely start", "advised", "on average"]
        if advice.day.at == "plan":
            times = ["planned start", "advised", "change"]
        yield Table(["patient", "room", *times], rows, labels=2)


def figures(advice: Advice) -> Block:
    """Return a table of the day's main figures if it is left alone, and as advised."""
    whole, alone = (
        advice.evidence.whole,
        "as it stands" if advice.day.at == "plan" else "left alone",
    )
    means = {alone: whole.before.summary()}
    if advice.changes:
        means["advised"] = whole.after.summary()
    rows = [
        compared(label, [summary[key] for summary in means.values()], form)
        for key, (label, form) in _FIGURES.items()
    ]
    return Table(["to expect", *means], rows)


def known_cases_only(day: Day) -> Iterator[Block]:
    """Yield a note that the advice's figures leave out cases still to come, if any are expected.

    The note is needed because the tile on recovery does count those cases.
    """
    if day.now is not None and arrivals.expected(day) >= 0.5:
        yield Text("These figures count only the cases that are known now.", "quiet")


def at_risk(advice: Advice) -> Iterator[Block]:
    """Yield what may go wrong even if the advice is taken, and what another team could do."""
    played, risks = advice.evidence.whole.after, list[str]()
    for op, share in zip(played.operations, played.goes_ahead.mean(axis=0), strict=True):
        is_cancelled = Change(op.id, op.room, None) in advice.changes
        if op.state == "waiting" and share <= 0.95 and not is_cancelled:
            risks.append(f"{op.id} may not start within its room's hours: {chance(1 - share)}.")
    deadlines = [text for text, is_at_risk in _urgent_cases(advice) if is_at_risk]
    yield Items("At risk even so" if advice.changes else "At risk", deadlines + risks, "warning")
    yield Items(BROKEN_AS_EXPECTED, _broken_rules(advice), "warning")
    yield Items("A suggestion that needs another team", suggestions(advice.evidence))


def _broken_rules(advice: Advice) -> list[str]:
    """Return a sentence on each rule that the advised schedule breaks.

    An overbooked resource only makes a case wait, so one sentence names all of those.
    """
    lines, overbooked = [], dict[str, str]()
    for clash in advice.schedule.clashes:
        if clash.is_overload:
            label, unit = RULES[clash.rule].label_of(clash.resource), RULES[clash.rule].unit
            what = f"the {unit}s of {label}" if unit else label
            overbooked.setdefault(what, f"{what} (from {time_of_day(clash.start)})")
        else:
            lines.append(str(clash))
    if which := listed(overbooked.values(), len(overbooked)):
        lines.append(f"Overbooked, so that a case has to wait: {which}.")
    return lines


def waits(advice: Advice) -> Items:
    """Return a list of the waiting emergencies and deadlines that `at_risk` does not report."""
    return Items("Emergencies", [text for text, is_risky in _urgent_cases(advice) if not is_risky])


def late_electives(advice: Advice) -> Items:
    """Return a list of the electives that will be very late for more than the cases ahead."""
    lines = [
        f"{case} waits for {wait.cause}."
        for case, wait in advice.evidence.long_waits.items()
        if not (advice.day.by_id[case].case.emergency or wait.is_for_its_room)
    ]
    return Items("Long waits with an empty room", lines)


def _urgent_cases(advice: Advice) -> Iterator[tuple[str, bool]]:
    """Yield a sentence on each waiting emergency or case with a deadline, and if it is at risk.

    A deadline is at risk if it has passed, is not known, or has a chance of 5% to be missed.
    """
    played, now = advice.evidence.whole.after, advice.day.now or 0
    starts, long_waits = likely_starts(played), advice.evidence.long_waits
    for op, missed in zip(played.operations, played.missed_deadlines.mean(axis=0), strict=True):
        deadline = op.case.deadline
        is_urgent = op.state == "waiting" and (op.case.emergency or deadline is not None)
        if not is_urgent or played.likely_start(op.id) is None:
            continue
        start = starts[op.id].likely
        text = f"{op.id} ({the_room(op.room)}) likely starts at {time_of_day(start)}"
        if op.case.arrival is not None:
            text += f", after a wait of {duration(start - op.case.arrival)}"
        if op.id in long_waits:
            text += f". It waits for {long_waits[op.id].cause}"
        if op.case.has_open_deadline:
            yield f"{text}. {open_deadline(op.case)}", True
        elif deadline is None:
            yield f"{text}.", False
        elif deadline < now:
            yield f"{text}. Its deadline of {time_of_day(deadline)} has PASSED.", True
        else:
            text += f". Its deadline, {time_of_day(deadline)}, is {duration(deadline - now)} away"
            yield f"{text}: {chance(missed)} chance of missing it.", missed >= 0.05


def method(advice: Advice) -> Text:
    """Return a paragraph on how the advice's figures were simulated."""
    if advice.day.at == "plan":
        return Text(
            f"Simulated: the day was played {advice.evidence.runs} times with the cases still to "
            "come and a coordinator's habits, as in the forecast. Delays count "
            "from the new plan. The rooms are in order of their gain, and each can be taken alone.",
            "quiet",
        )
    return Text(
        f"Simulated: the rest of the day was played {advice.evidence.runs} times, with no new "
        "emergency and no later decision, and not on the draws that chose the changes. "
        "Likely starts are medians, and gains and harms are means. "
        "Ask again when something happens.",
        "quiet",
    )
