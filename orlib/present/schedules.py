"""The layout of schedules: a scored one, a room's options, and the department's optimum."""

from __future__ import annotations

from collections.abc import Iterator

from orlib.advice.after_changes import Option
from orlib.errors import plural
from orlib.model.names import the_room
from orlib.present.blocks import Block, Heading, Items, Text
from orlib.present.decision import decision_table, who_pays
from orlib.present.effects import how_it_plays
from orlib.search.check import ScoredSchedule
from orlib.search.options import Options
from orlib.search.sentences import emergency_waits, running_cases
from orlib.search.solve import Solution

FALLBACK = "FALLBACK: no schedule meets every rule. This one breaks them least."
_UNKNOWN = "FALLBACK: the search ended before it found a schedule that meets every rule."


def schedule_blocks(schedule: ScoredSchedule) -> list[Block]:
    """Return the layout of one schedule: its total, its costs and the rules that it breaks."""
    title, clashes = schedule.day.title, len(schedule.clashes)
    if isinstance(schedule, Option):
        standing = ScoredSchedule.standing_on(schedule.made.day)
        table = decision_table({"standing": standing, "this option": schedule})
        return [Heading(f"{title}: an option"), *what_an_option_does(schedule), table]
    name = "standing" if schedule.starts == schedule.day.standing else "this schedule"
    broken = plural(clashes, "broken rule") if clashes else "no rule is broken"
    return [
        Heading(f"{title}: {name.removesuffix(' schedule')} schedule"),
        Text(f"Total {schedule.total:.2f}; {broken}.", "warning" if clashes else "plain"),
        decision_table({name: schedule}),
        *schedule_facts(schedule),
    ]


def broken_elsewhere(schedule: ScoredSchedule) -> Iterator[Block]:
    """Yield a line on the rules that stay broken in rooms that a schedule does not decide."""
    if (count := len(schedule.clashes) - len(schedule.own_clashes)) > 0:
        yield Text(f"Other rooms still break {plural(count, 'rule')}.", "quiet")


def schedule_facts(schedule: ScoredSchedule) -> Iterator[Block]:
    """Yield lists of a schedule's broken rules, its emergencies and its running cases.

    Rules that were broken among cases that have already started come last, and do not count.
    """
    yield Items("Broken rules", [clash.text for clash in schedule.clashes], "warning")
    yield Items("Emergencies", schedule.emergencies)
    yield Items("Running", running_cases(schedule.day, schedule.day.rooms))
    yield past_clashes(schedule)


def past_clashes(schedule: ScoredSchedule) -> Items:
    """Return a list of the rules that were broken among cases that have started."""
    title = "Among cases that have started, so not counted"
    return Items(title, [past.text for past in schedule.history], "quiet")


def options_blocks(options: Options) -> list[Block]:
    """Return the layout of a room's options: a table of their costs, then each in detail."""
    blocks: list[Block] = [
        Heading(f"{options.day.title}: {the_room(options.room)}"),
        Text(how_options_were_found(options), "quiet"),
        decision_table({"standing": options.standing, **options.offers}),
    ]
    for name, offer in options.offers.items():
        plays = () if isinstance(offer, Option) else how_it_plays(offer)
        blocks += [Heading(name.capitalize(), 3), *plays, *_what_it_asks(options, offer)]
    blocks += [Heading("Meanwhile", 3), Text("The other rooms go on as they stand.")]
    return [*blocks, *_beside_the_room(options)]


def how_options_were_found(options: Options) -> str:
    """Return a sentence on the method behind a room's options."""
    if options.is_certain:
        return "The room was searched completely, with its order kept and every length certain."
    return "The options were ranked by simulating the rest of the day. Standing is no change."


def what_an_option_does(option: Option) -> list[Block]:
    """Return a simulated option's calls, its effects, and the rules that it leaves broken."""
    broken = [clash.text for clash in option.own_clashes]
    return [
        what_to_do(option),
        *(how_it_plays(option) if option.changes else ()),
        Items("Still broken, if every case takes as long as expected", broken, "warning"),
        Items("Emergencies", list(emergency_waits(option, option.rooms))),
    ]


def solution_blocks(solution: Solution) -> list[Block]:
    """Return the layout of the whole department's solution, against the standing schedule."""
    return [
        Heading(f"{solution.day.title}: the whole department"),
        *how_it_plays(solution),
        Items("", solution.notes),
        decision_table({"standing": solution.standing, **solution.offers}),
        *offer_blocks(solution, solution),
    ]


def solution_verdict(solution: Solution) -> Text:
    """Return a sentence on how the search ended: proven best, not proven, or a fallback."""
    if solution.status == "optimal":
        return Text(f"Proven optimal, in {solution.seconds:.1f} s.")
    if solution.is_fallback:
        return Text(FALLBACK if solution.status == "infeasible" else _UNKNOWN, "warning")
    bound = "" if solution.bound is None else f"; none has a total below {solution.bound:.2f}"
    return Text(f"Meets every rule, but not proven best after {solution.seconds:.1f} s{bound}.")


def offer_blocks(result: Options | Solution, offer: ScoredSchedule) -> list[Block]:
    """Return what one schedule from a search asks people to do, and what goes on meanwhile."""
    if isinstance(result, Options):
        return [*_what_it_asks(result, offer), *_beside_the_room(result)]
    running = Items("Running", running_cases(result.day, result.day.rooms))
    return [solution_verdict(result), *_what_it_asks(result, offer), running]


def what_to_do(schedule: ScoredSchedule, title: str = "") -> Items:
    """Return a list of the changes that a schedule asks for, or a line that there are none."""
    return Items(title, schedule.advice or ["Go on as announced."])


def _what_it_asks(result: Options | Solution, offer: ScoredSchedule) -> Iterator[Block]:
    """Yield who pays for a schedule from a search, what to do, and which rules it breaks."""
    if isinstance(offer, Option):
        yield from what_an_option_does(offer)
        return
    is_for_a_room = isinstance(result, Options)
    if is_for_a_room and "fallback" in result.offers:
        yield Text(FALLBACK, "warning")
    yield Text(who_pays(offer, result.standing))
    yield what_to_do(offer)
    broken = offer.own_clashes if is_for_a_room else offer.clashes
    yield Items("It breaks", [*result.concessions, *map(str, broken)], "warning")
    yield Items("What would be enough", result.remedies)
    yield Items("Emergencies", list(emergency_waits(offer, offer.rooms)))
    yield from broken_elsewhere(offer) if is_for_a_room else ()


def _beside_the_room(options: Options) -> Iterator[Block]:
    """Yield what no option changes: the room's running case, and emergencies elsewhere."""
    others = set(options.day.rooms) - {options.room}
    yield Items("Running", running_cases(options.day, [options.room]))
    yield Items("Emergencies in other rooms", list(emergency_waits(options.standing, others)))
