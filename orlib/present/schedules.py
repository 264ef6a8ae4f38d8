"""The layout of schedules: a scored one, a room's options, and the department's optimum."""

from __future__ import annotations

from collections.abc import Iterator

from orlib.advice.after_changes import Option, ScheduleAfterChanges
from orlib.errors import listed, plural
from orlib.model.names import the_room
from orlib.present.blocks import Block, Heading, Items, Text
from orlib.present.decision import decision_table, who_pays
from orlib.present.effects import BROKEN_AS_EXPECTED, how_it_plays
from orlib.search.check import ScoredSchedule
from orlib.search.options import Options
from orlib.search.sentences import emergency_waits, running_cases
from orlib.search.solve import Solution

_FALLBACK = "FALLBACK: no schedule meets every rule. This one breaks them least."
_UNKNOWN = "FALLBACK: the search ended before it found a schedule that meets every rule."


def schedule_blocks(schedule: ScoredSchedule) -> list[Block]:
    """Return the layout of one schedule: its costs, its changes and the rules that it breaks."""
    day, clashes = schedule.day, len(schedule.clashes)
    if isinstance(schedule, Option):
        standing = ScoredSchedule.standing_on(schedule.made.day)
        table = decision_table({"standing": standing, "this option": schedule})
        return [Heading(f"{day.title}: an option"), *what_an_option_does(schedule), table]
    stands = schedule.starts == day.standing and not isinstance(schedule, ScheduleAfterChanges)
    name = "standing" if stands else "this schedule"
    broken = plural(clashes, "broken rule") if clashes else "no rule is broken"
    return [
        Heading(f"{day.title}: {name.removesuffix(' schedule')} schedule"),
        Text(f"Total {schedule.total:.2f}; {broken}.", "warning" if clashes else "plain"),
        decision_table({"standing": ScoredSchedule.standing_on(day), name: schedule}),
        *(() if stands else _changes(schedule)),
        *schedule_facts(schedule),
    ]


def options_blocks(options: Options) -> list[Block]:
    """Return the layout of a room's options: a table of their costs, then each in detail."""
    how = "The options were ranked by simulating the rest of the day. Standing is no change."
    if options.is_certain:
        how = "The room was searched completely, with its order kept and every length certain."
    blocks: list[Block] = [Heading(f"{options.day.title}: {the_room(options.room)}")]
    blocks += Text(how, "quiet"), decision_table({"standing": options.standing, **options.offers})
    for name, offer in options.offers.items():
        plays = () if isinstance(offer, Option) else how_it_plays(offer)
        blocks += [Heading(name.capitalize(), 3), *plays, *_what_it_asks(options, offer)]
    blocks += [Heading("Meanwhile", 3), Text("The other rooms go on as they stand.")]
    return [*blocks, *_meanwhile(options)]


def solution_blocks(solution: Solution) -> list[Block]:
    """Return the layout of the whole department's solution, against the standing schedule."""
    return [
        Heading(f"{solution.day.title}: the whole department"),
        *how_it_plays(solution),
        Items("", solution.notes),
        decision_table({"standing": solution.standing, **solution.offers}),
        *offer_blocks(solution, solution),
    ]


def schedule_facts(schedule: ScoredSchedule) -> Iterator[Block]:
    """Yield lists of a schedule's broken rules, its emergencies and its running cases.

    Rules that were broken among cases that have already started come last, and do not count.
    """
    yield Items("Broken rules", [*map(str, schedule.clashes)], "warning")
    yield Items("Emergencies", schedule.emergencies)
    yield Items("Running", running_cases(schedule.day, schedule.day.rooms))
    past = [*map(str, schedule.history)]
    yield Items("Among cases that have started, so not counted", past, "quiet")


def broken_elsewhere(schedule: ScoredSchedule) -> Iterator[Block]:
    """Yield a line on the rules that stay broken in rooms that a schedule does not decide."""
    if (count := len(schedule.clashes) - len(schedule.own_clashes)) > 0:
        yield Text(f"Other rooms still break {plural(count, 'rule')}.", "quiet")


def option_in_short(option: Option) -> list[Block]:
    """Return a simulated option's calls, and how the day plays out with them."""
    return [_what_to_do(option), *(how_it_plays(option) if option.changes else ())]


def what_an_option_does(option: Option) -> list[Block]:
    """Return a simulated option's calls, its effects, and the rules that it leaves broken."""
    return [
        *option_in_short(option),
        Items(BROKEN_AS_EXPECTED, [*map(str, option.own_clashes)], "warning"),
        Items("Emergencies", list(emergency_waits(option, option.rooms))),
    ]


def offer_blocks(result: Options | Solution, offer: ScoredSchedule) -> list[Block]:
    """Return what one schedule from a search asks people to do, and what goes on meanwhile."""
    return [*_what_it_asks(result, offer), *_meanwhile(result)]


def _what_it_asks(result: Options | Solution, offer: ScoredSchedule) -> Iterator[Block]:
    """Yield how a search ended, who pays for its schedule, what to do, and the broken rules."""
    if isinstance(offer, Option):
        yield from what_an_option_does(offer)
        return
    is_for_a_room = isinstance(result, Options)
    if isinstance(result, Solution):
        yield _verdict(result)
    elif result.fallback:
        yield Text(_FALLBACK, "warning")
    yield Text(who_pays(offer, result.standing))
    yield from _changes(offer)
    broken = offer.own_clashes if is_for_a_room else offer.clashes
    yield Items("Broken rules", [*result.concessions, *map(str, broken)], "warning")
    yield Items("What would be enough", result.remedies)
    yield Items("Emergencies", list(emergency_waits(offer, offer.rooms)))
    yield from broken_elsewhere(offer) if is_for_a_room else ()


def _verdict(solution: Solution) -> Text:
    """Return a sentence on how the search ended: proven best, not proven, or a fallback."""
    if solution.status == "optimal":
        return Text(f"Proven optimal, in {solution.seconds:.1f} s.")
    if solution.is_fallback:
        return Text(_FALLBACK if solution.status == "infeasible" else _UNKNOWN, "warning")
    bound = "" if solution.bound is None else f"; none has a total below {solution.bound:.2f}"
    return Text(f"Meets every rule, but not proven best after {solution.seconds:.1f} s{bound}.")


def _what_to_do(schedule: ScoredSchedule) -> Items:
    return Items("", schedule.advice or ["Go on as announced."])


def _changes(schedule: ScoredSchedule) -> Iterator[Block]:
    """Yield the changes that a schedule asks for, and a warning if they delay an emergency."""
    yield _what_to_do(schedule)
    emergencies = (op for op in schedule.day.waiting if op.case.emergency)
    if later := [op.id for op in emergencies if (schedule.starts[op.id] or 0) > (op.standing or 0)]:
        count = plural(len(later), "emergency", "emergencies")
        yield Text(f"It makes {count} wait longer: {listed(later)}.", "warning")


def _meanwhile(result: Options | Solution) -> Iterator[Block]:
    """Yield what a search does not change: running cases, and emergencies in other rooms."""
    rooms = {result.room} if isinstance(result, Options) else {*result.day.rooms}
    yield Items("Running", running_cases(result.day, rooms))
    elsewhere = emergency_waits(result.standing, result.day.rooms.keys() - rooms)
    yield Items("Emergencies in other rooms", list(elsewhere))
