"""The standing schedule, a room's options and the optimum, as blocks."""

from __future__ import annotations

from collections.abc import Iterator

from orlib.errors import plural
from orlib.model.names import room_name, the_room
from orlib.present.blocks import Block, Heading, Items, Text
from orlib.present.decision import decision_table, who_pays
from orlib.present.effects import how_they_play
from orlib.results.options import Options
from orlib.results.scored import ScoredSchedule
from orlib.results.solution import Solution
from orlib.sentences.schedules import emergency_waits, running_cases

FALLBACK = "FALLBACK: no schedule meets every rule. This one breaks them least."


def schedule_blocks(schedule: ScoredSchedule) -> list[Block]:
    name = "standing" if schedule.starts == schedule.day.standing else "this schedule"
    broken = (
        plural(len(schedule.clashes), "broken rule") if schedule.clashes else "no rule is broken"
    )
    return [
        Heading(f"{schedule.day.title}: {name.removesuffix(' schedule')} schedule"),
        Text(f"Total {schedule.total:.2f}; {broken}.", "warning" if schedule.clashes else "plain"),
        decision_table({name: schedule}),
        *facts(schedule),
    ]


def elsewhere(schedule: ScoredSchedule) -> Iterator[Block]:
    if (count := len(schedule.clashes) - len(schedule.own_clashes)) > 0:
        yield Text(f"Other rooms still break {plural(count, 'rule')}.", "quiet")


def facts(schedule: ScoredSchedule) -> Iterator[Block]:
    yield Items("Broken rules", [clash.text for clash in schedule.clashes], "warning")
    yield Items("Emergencies", schedule.emergencies)
    yield Items("Running", running_cases(schedule.day, schedule.day.rooms))
    yield Items(
        "Among cases that have started, so not counted",
        [past.text for past in schedule.history],
        "quiet",
    )


def options_blocks(found: Options) -> list[Block]:
    blocks: list[Block] = [
        Heading(f"{found.day.title}: {the_room(found.room)}"),
        decision_table({"standing": found.standing, **found.offers}),
    ]
    played = how_they_play(found.day, found.offers)
    for name, offer in found.offers.items():
        blocks += [Heading(name.capitalize(), 3), *played[name], *_room_offer(found, offer)]
    blocks += [Heading("Meanwhile", 3), Text("The other rooms go on as they stand.")]
    return [*blocks, *_beside_the_room(found)]


def _room_offer(found: Options, offer: ScoredSchedule) -> Iterator[Block]:
    if offer is found.fallback:
        yield Text(FALLBACK, "warning")
    yield Text(who_pays(offer, found.standing))
    yield Items("", offer.advice or [f"{room_name(found.room)}: go on as announced."])
    own = [clash.text for clash in offer.own_clashes]
    yield Items("It breaks", [*found.concessions, *own], "warning")
    yield Items("What would be enough", found.remedies)
    yield Items("Emergencies", list(emergency_waits(offer, [found.room])))
    yield from elsewhere(offer)


def _beside_the_room(found: Options) -> Iterator[Block]:
    """What is the same under every option."""
    others = set(found.day.rooms) - {found.room}
    yield Items("Running", running_cases(found.day, [found.room]))
    yield Items("Emergencies in other rooms", list(emergency_waits(found.standing, others)))


def solution_verdict(found: Solution) -> Text:
    if found.status == "optimal":
        return Text(f"Proven optimal, in {found.seconds:.1f} s.")
    if found.status == "infeasible":
        return Text(FALLBACK, "warning")
    if found.status == "unknown":
        return Text(
            "FALLBACK: the search ended before it found a schedule that meets every rule.",
            "warning",
        )
    bound = "" if found.bound is None else f"; none has a total below {found.bound:.2f}"
    return Text(f"Meets every rule, but not proven best after {found.seconds:.1f} s{bound}.")


def solution_blocks(found: Solution) -> list[Block]:
    return [
        Heading(f"{found.day.title}: the whole department"),
        *how_they_play(found.day, {"": found})[""],
        decision_table({"standing": found.standing, **found.offers}),
        *_department_offer(found, found),
        Items("Running", running_cases(found.day, found.day.rooms)),
    ]


def _department_offer(found: Solution, offer: ScoredSchedule) -> Iterator[Block]:
    yield solution_verdict(found)
    yield Text(who_pays(offer, found.standing))
    yield Items("", offer.advice or ["Go on as announced."])
    yield Items("It breaks", [*found.concessions, *map(str, offer.clashes)], "warning")
    yield Items("What would be enough", found.remedies)
    yield Items("Emergencies", offer.emergencies)


def offer_blocks(found: Options | Solution, offer: ScoredSchedule) -> list[Block]:
    """What one of a search's schedules asks of people, and what goes on meanwhile."""
    if isinstance(found, Options):
        return [*_room_offer(found, offer), *_beside_the_room(found)]
    running = Items("Running", running_cases(found.day, found.day.rooms))
    return [*_department_offer(found, offer), running]
