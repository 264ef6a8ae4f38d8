"""The layout of advice: the changes to make, each with its reason, its gains and its harms."""

from __future__ import annotations

from collections.abc import Iterator

from orlib.advice.advise import Advice
from orlib.advice.sentences import call, explained, knock_on, room_call, suggestions
from orlib.errors import listed, plural
from orlib.model.change import Change
from orlib.model.clock import duration, time_of_day
from orlib.model.day import Day
from orlib.model.names import the_room
from orlib.present.blocks import Block, Heading, Items, Table, Text, Tile, Tiles
from orlib.present.effects import FIGURES, figure, figures_table
from orlib.scoring.rules import RULES
from orlib.search.sentences import open_deadline
from orlib.simulation import arrivals
from orlib.simulation.effects import OF_DEADLINES, Comparison, Effect
from orlib.simulation.evidence import Share
from orlib.simulation.ranges import likely_starts
from orlib.simulation.sentences import capitalised, chance, in_short, sentences, warnings
from orlib.simulation.waits import long_waits

_MOST_GAINS = 3
"""The most gains that are told for one change. Harms are always told in full."""


def advice_blocks(advice: Advice) -> list[Block]:
    """Return the full layout of advice, as a terminal shows it."""
    title = Heading(f"{advice.day.title}: advice")
    return [
        title,
        *verdict(advice),
        *calls(advice),
        *patients(advice),
        figures(advice),
        *at_risk(advice),
        waits(advice),
        late_electives(advice),
        method(advice),
    ]


def recommendation(advice: Advice, *, with_steps: bool = False) -> Iterator[Block]:
    """Yield the advice in short: its verdict, its main gain and its main harm.

    The change to make is told if there is only one. With `with_steps`, every change is told.
    """
    yield from verdict(advice)
    if not (steps := len(advice.evidence.steps)):
        return
    if with_steps or steps == 1:
        yield from (Text(step_call(advice, number + 1)) for number in range(steps))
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
    saved = [effect.who for effect in whole.gains if effect.measure in OF_DEADLINES]
    why = f", first of all for the deadline of {listed(saved)}" if saved else ""
    make = f"Make {plural(len(advice.evidence.steps), 'change')}{why}."
    results = list(_in_patients_and_minutes(whole)) or sentences(whole.gains)[:1]
    simulated = f" In simulation, {listed(results, len(results))}." if results else ""
    return Text(make + simulated, "strong")


def _plan_headline(advice: Advice) -> str:
    """Return the headline for a plan: who gets a new start, and how waits and overtime change."""
    whole, steps = advice.evidence.whole, advice.evidence.steps
    before, after = whole.before.summary(), whole.after.summary()
    figures = {
        "overtime": "overtime",
        "elective_delay": "an elective's wait past the planned start",
        "emergency_wait": "an emergency's wait",
    }
    results = [
        f"{words} {'rises' if rise > 0 else 'falls'} by {duration(abs(rise))}"
        for key, words in figures.items()
        if (rise := round(after[key]) - round(before[key]))
    ]
    simulated = f" In simulation, {listed(results)}." if results else ""
    # Without this, advice that buys less crowding with overtime would read as a plain loss.
    winners = [effect.who for effect in whole.gains if effect.measure == "cost"]
    if winners and any(round(after[key]) > round(before[key]) for key in figures):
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


def overtime_change(comparison: Comparison) -> Iterator[str]:
    """Yield a phrase on how much some changes move the overtime tile, if they move it."""
    sides = comparison.before, comparison.after
    before, after = (round(runs.summary()["overtime"]) for runs in sides)
    if rise := after - before:
        yield f"overtime {'rises' if rise > 0 else 'falls'} by {duration(abs(rise))}"


def main_gain_and_harm(advice: Advice) -> Iterator[Block]:
    """Yield a sentence on the advice's largest gain, if it has any, and one on its worst harm."""
    whole = advice.evidence.whole
    if whole.gains:
        yield Text(f"Main gain: {_gravest(whole.gains)}.")
    yield Text(main_harm(whole))


def main_harm(comparison: Comparison | Share) -> str:
    """Return a sentence on the worst harm of some changes, and one on whose cost rises.

    The second is left out if no cost rises, or if costs are the only harms.
    """
    if not comparison.harms:
        return "No harm to speak of was found."
    payers = [effect.who for effect in comparison.harms if effect.measure == "cost"]
    text = f"Main harm: {_gravest(comparison.harms)}."
    if 0 < len(payers) < len(comparison.harms):
        text += f" The cost rises for {listed(payers, len(payers))}."
    return text


def _gravest(effects: list[Effect]) -> str:
    """Return the sentence on the most important of some effects, which are sorted by rank.

    Stakeholders' costs rank last, so one of those is told only if there is no other effect.
    """
    return sentences(effects)[0]


def all_harms(advice: Advice) -> Items:
    """Return a list of every harm that the advised changes do together."""
    return Items(
        "The harms of all changes together",
        [*map(capitalised, sentences(advice.evidence.whole.harms))],
    )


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


def calls(advice: Advice) -> Iterator[Block]:
    """Yield each advised step as a numbered instruction, with its reason, gains and harms."""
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


def patients(advice: Advice) -> Iterator[Block]:
    """Yield a table of the patients whose room changes, or whose start changes by much."""

    def time(start: int | None) -> str:
        return "cancelled" if start is None else time_of_day(start)

    rows: list[list[str | Text]] = [
        [
            shift.case,
            " \N{RIGHTWARDS ARROW} ".join(dict.fromkeys(shift.rooms)),
            time(shift.before),
            time(shift.after),
            Text(f"{shift.later_by:+d} min", "worse" if shift.later_by > 0 else "plain")
            if shift.later_by
            else "",
        ]
        for shift in advice.evidence.whole.shifts
    ]
    if rows:
        times = ["likely start", "advised", "on average"]
        if advice.day.at == "plan":
            times = ["planned start", "advised", "change"]
        yield Table(["patient", "room", *times], rows, labels=2)


def figures(advice: Advice) -> Block:
    """Return a table of the day's main figures if it is left alone, and as advised."""
    advised = {"advised": advice.evidence.whole.after} if advice.changes else {}
    alone = "as it stands" if advice.day.at == "plan" else "left alone"
    return figures_table({alone: advice.evidence.whole.before, **advised})


def before_and_after(comparison: Comparison) -> Tiles:
    """Return a tile for each main figure: its value with the changes, and what it was before."""
    before, after = comparison.before.summary(), comparison.after.summary()
    tiles = []
    for key, (label, form) in list(FIGURES.items())[:4]:  # All but the outcome.
        was, now = figure(before[key], form), figure(after[key], form)
        remark = (
            Text(f"down from {was}", "better")
            if after[key] < before[key]
            else Text(f"up from {was}", "worse")
        )
        tiles.append(Tile(label.capitalize(), now, Text("no change") if was == now else remark))
    return Tiles(tiles)


def known_cases_only(day: Day) -> Iterator[Block]:
    """Yield a note that the advice's figures leave out cases still to come, if any are expected.

    The note is needed because the tile on recovery does count those cases.
    """
    if day.now is not None and arrivals.expected(day) >= 0.5:
        yield Text("These figures count only the cases that are known now.", "quiet")


def at_risk(advice: Advice) -> Iterator[Block]:
    """Yield what may go wrong even if the advice is taken, and what another team could do."""
    played, risks = advice.evidence.whole.after, list[str]()
    for op, chance_of_starting in zip(
        played.operations, played.goes_ahead.mean(axis=0), strict=True
    ):
        is_cancelled = Change(op.id, op.room, None) in advice.changes
        if op.state == "waiting" and chance_of_starting <= 0.95 and not is_cancelled:
            risks.append(
                f"{op.id} may not start within its room's hours: {chance(1 - chance_of_starting)}."
            )
    deadlines = [text for text, is_at_risk in _urgent_cases(advice) if is_at_risk]
    yield Items("At risk even so" if advice.changes else "At risk", deadlines + risks, "warning")
    broken = "Rules that stay broken" if advice.changes else "Broken rules"
    yield Items(f"{broken}, if cases take as long as expected", _broken_rules(advice), "warning")
    yield Items("A suggestion that needs another team", suggestions(advice.evidence))


def _broken_rules(advice: Advice) -> list[str]:
    """Return a sentence on each rule that the advised schedule breaks.

    An overbooked resource only makes a case wait, so one sentence names all of those.
    """
    clashes, overbooked_from = advice.schedule.clashes, dict[str, int]()
    for clash in (clash for clash in clashes if clash.is_overload):
        label, unit = RULES[clash.rule].label_of(clash.resource), RULES[clash.rule].unit
        overbooked_from.setdefault(f"the {unit}s of {label}" if unit else label, clash.start)
    overbooked = listed(
        (f"{what} (from {time_of_day(start)})" for what, start in overbooked_from.items()),
        len(overbooked_from),
    )
    limits = [str(clash) for clash in clashes if not clash.is_overload]
    return (
        [*limits, f"Overbooked, so that a case has to wait: {overbooked}."]
        if overbooked_from
        else limits
    )


def waits(advice: Advice) -> Items:
    """Return a list of the waiting emergencies and deadlines that `at_risk` does not report."""
    return Items(
        "Emergencies", [text for text, is_at_risk in _urgent_cases(advice) if not is_at_risk]
    )


def late_electives(advice: Advice) -> Items:
    """Return a list of the electives that will be very late for more than the cases ahead."""
    causes = long_waits(advice.evidence.whole.after).items()
    lines = [
        f"{case} waits for {cause}."
        for case, cause in causes
        if not (advice.day.by_id[case].case.emergency or cause.startswith("its room"))
    ]
    return Items("Long waits with an empty room", lines)


def _urgent_cases(advice: Advice) -> Iterator[tuple[str, bool]]:
    """Yield a sentence on each waiting emergency or case with a deadline, and if it is at risk.

    A deadline is at risk if it has passed, is not known, or has a chance of 5% to be missed.
    """
    played, now = advice.evidence.whole.after, advice.day.now or 0
    starts, causes = likely_starts(played), long_waits(played)
    for op, chance_missed in zip(
        played.operations, played.missed_deadlines.mean(axis=0), strict=True
    ):
        deadline = op.case.deadline
        if op.state != "waiting" or not (op.case.emergency or deadline is not None):
            continue
        if played.likely_start(op.id) is None:
            continue
        start = starts[op.id].likely
        text = f"{op.id} ({the_room(op.room)}) likely starts at {time_of_day(start)}"
        if op.case.arrival is not None:
            text += f", after a wait of {duration(start - op.case.arrival)}"
        if op.id in causes:
            text += f". It waits for {causes[op.id]}"
        if op.case.has_open_deadline:
            yield f"{text}. {open_deadline(op.case)}", True
        elif deadline is None:
            yield f"{text}.", False
        elif deadline < now:
            yield f"{text}. Its deadline of {time_of_day(deadline)} has PASSED.", True
        else:
            text += f". Its deadline, {time_of_day(deadline)}, is {duration(deadline - now)} away"
            yield f"{text}: {chance(chance_missed)} chance of missing it.", chance_missed >= 0.05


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
