"""Advice on a plan: new planned starts and orders, found room by room.

A plan is judged on simulated days that include the cases still to come. Half of those days are left
alone, and half are run by the policy `habit`, because a plan that suits only one way of running the
day can do much harm under the other.

A large plan is searched in parts, each of which is played as a small hospital. A room's list
matters mostly through what rooms share: emergencies, teams, recovery and so on. So a part has about
ten rooms, and its share of all those.
"""

from __future__ import annotations

import heapq
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from orlib.advice.candidates import Candidate
from orlib.advice.new_lists import Lists, moves_to_try
from orlib.advice.safeguards import Safeguards
from orlib.advice.search import Steps, race
from orlib.arrays import Bools, Floats, Ints
from orlib.model.arrivals import SiteArrivals
from orlib.model.day import Day
from orlib.model.rooms import is_at
from orlib.model.schedule import Schedule
from orlib.scoring.resources import resources
from orlib.simulation.engine.records import RISE
from orlib.simulation.rollouts import Moves, Rollouts, runs_for
from orlib.simulation.whole_days import PlannedDays, for_the_figures, without_max_forward

_MOST_CHANGED = 0.4
"""The share of the electives that may be changed, since each means a phone call."""
_GAIN_PER_CASE = 0.01
"""The gain that each changed case must bring, beyond the price of changing it."""
_GAIN_PER_HOUR = 0.12
"""The gain that each hour of postponement must bring, since the runs count from the new plan."""
_LEAST_GAIN = 0.01
"""The least gain in outcome for which a room's list is changed."""
_MOST_ROOMS_UNDIVIDED = 40
"""A plan with lists in up to this many rooms is played whole, which finds a little more gain."""
_ROOMS_IN_A_PART = 10


def plan_steps(day: Day, seed: int, time_limit: float) -> tuple[Steps, bool]:
    """Return a plan with a step for each changed room, and whether the time limit cut it short.

    The step with the greatest gain is first. The limit is on this thread's processor time, so that
    other work on the computer cannot change the answer.
    """
    if not any(op.is_placed for op in day.waiting):
        return Steps(Schedule.of(day)), False
    parts = [(part, moves_to_try(part)) for part in parts_of(day)]
    whole = PlannedDays(day, runs_for(day), seed, chain.from_iterable(moves for _, moves in parts))
    whole.tried([whole.standing], 1)  # Compiling the engine does not count towards the limit.
    began = time.thread_time()
    whole.tried([whole.standing])
    # A step is played on fresh runs, and then twice on the forecast's, which are twice as many.
    seconds_per_step = 5 * (time.thread_time() - began)

    lists, is_cut_short = Lists(day), False
    searches = (
        _turns(lists, whole if part is day else runs_of_part(whole, part, seed, moves), moves)
        for part, moves in parts
    )
    for _ in chain.from_iterable(searches):
        still_to_spend = seconds_per_step * (len(lists.schedule.changed) + 2)
        if is_cut_short := time.thread_time() - began + still_to_spend > time_limit:
            break
    fresh = PlannedDays(day, whole.count, seed, lists.schedule.moves, fresh=True)
    found = _that_hold_up(fresh, _by_room(lists.schedule))
    # The runs that users see all have a coordinator, and a step has to gain in those too.
    shown = for_the_figures(day, seed, schedules=[found.schedule])
    return _that_hold_up(shown, found), is_cut_short


def _by_room(schedule: Schedule) -> Steps:
    """Divide a plan's changes into one step for each room in which their cases were booked."""
    rooms: dict[str, list[str]] = {}
    for change in sorted(schedule.changes, key=lambda change: change.start or 0):
        rooms.setdefault(schedule.day.by_id[change.case].room, []).append(change.case)
    return Steps(schedule, tuple(map(tuple, rooms.values())))


def _handicap(plan: Schedule) -> float:
    """Return the gain that a plan must bring for the cases that it changes and postpones."""
    later = ((change.start or 0) - plan.day.by_id[change.case].preferred for change in plan.changes)
    return sum(_GAIN_PER_CASE + _GAIN_PER_HOUR * max(minutes, 0) / 60 for minutes in later)


def _turns(lists: Lists, rollouts: Rollouts, moves: list[tuple[str, str]]) -> Iterator[None]:
    """Improve the simulated rooms' lists, one at a time until none gains. Pause before each try.

    The room that gained most for each changed case when it was last tried is tried next. Its best
    change is taken if it gains at least half as much as the next room last did. Otherwise it waits
    for its turn.
    """
    safeguards, as_booked = Safeguards(rollouts.tables), rollouts.starts(rollouts.standing)
    waiting = len(rollouts.day.waiting)
    most_changes = len(lists.schedule.named) + max(int(_MOST_CHANGED * waiting), min(waiting, 2))

    def judge(outcomes: Floats, starts: Ints) -> tuple[Floats, Bools]:
        return outcomes, safeguards.allows(starts, as_booked)

    by_gain = [(-np.inf, number, room) for number, room in enumerate(rollouts.day.waiting_rooms)]
    while by_gain:
        yield
        (_, number, room), chosen = heapq.heappop(by_gain), lists.schedule
        plans = (plan for plan in lists.candidates(room, moves) if len(plan.named) <= most_changes)
        so_far = _handicap(chosen)
        tries = (Candidate("", room, "list", plan, _handicap(plan) - so_far) for plan in plans)
        winner, gains = race(rollouts, tries, chosen, judge, _LEAST_GAIN)
        if winner is not None:
            gain = gains[winner] / max(len(winner.schedule.named) - len(chosen.named), 1)
            if not by_gain or gain >= -by_gain[0][0] / 2:
                lists.take(winner.schedule)
            heapq.heappush(by_gain, (-gain, number, room))


def _that_hold_up(fresh: Rollouts, found: Steps) -> Steps:
    """Return the steps that also gain on fresh draws of the whole hospital, the greatest first.

    Among many tries, some gain on the search's draws by luck. Nobody should be phoned for that. If
    the steps do not hold up together, they are taken back, the last one first.
    """
    safeguards, (as_booked, booked_starts) = Safeguards(fresh.tables), fresh.tried([fresh.standing])

    def gain(cases: Sequence[str]) -> float:
        """Return what the changes to some cases gain, or 0 if the safeguards forbid them."""
        outcomes, starts = fresh.tried([found.schedule.only(cases)])
        is_safe = safeguards.allows(starts[0], booked_starts[0])
        return float(as_booked.mean() - outcomes.mean()) if is_safe else 0

    gains = {step: gain(step) for step in found.steps}
    kept = sorted((step for step in gains if gains[step] > 0), key=lambda step: -gains[step])
    while kept and gain([*chain.from_iterable(kept)]) <= 0:
        kept.pop()
    return Steps(found.schedule.only([*chain.from_iterable(kept)]), tuple(kept))


def parts_of(day: Day) -> list[Day]:
    """Return the plan in parts, in which a site's rooms stay together as far as they can.

    A plan that is too small to divide is its own only part.
    """
    busy = sorted(day.waiting_rooms, key=lambda room: day.rooms[room].site)
    if len(busy) <= _MOST_ROOMS_UNDIVIDED:
        return [day]
    count = round(len(busy) / _ROOMS_IN_A_PART)
    # With `max_forward`, the runs would view a part anew, and so bring back all the other rooms.
    day = without_max_forward(day)
    idle = [room for room in day.rooms if room not in busy]
    return [
        _part(day, {*rooms.tolist(), *idle[number::count]})
        for number, rooms in enumerate(np.array_split(busy, count))
    ]


def _part(day: Day, rooms: set[str]) -> Day:
    """Return the plan of some rooms, which expect their share of each site's arrivals."""

    def shared(table: SiteArrivals, site: str | None) -> SiteArrivals:
        at_site = [room for room in day.rooms.values() if site is None or is_at(room, site)]
        at_work = [room for room in at_site if room.is_staffed] or at_site
        share = _share([room.name for room in at_work], rooms)
        before, per_hour = table.on(day.date)
        spare_rooms = table.setting("rooms_without_a_list", day.date) or 0
        rates = {
            "per_hour": replace(per_hour, counts=tuple(share * rate for rate in per_hour.counts)),
            "before_the_day": share * before,
            "rooms_without_a_list": round(share * spare_rooms),
        }
        return table.model_copy(update=rates | {"weekdays": None})

    arrivals = day.hospital.arrivals
    sites = {site: shared(table, site) for site, table in (arrivals.sites or {}).items()}
    thinned = shared(arrivals, None).model_copy(update={"sites": sites})
    return replace(
        day,
        hospital=day.hospital.model_copy(update={"arrivals": thinned}),
        rooms={name: room for name, room in day.rooms.items() if name in rooms},
        operations=tuple(op for op in day.operations if op.room in rooms),
    )


def _share(users: Iterable[str], rooms: Iterable[str]) -> float:
    """Return the share of the rooms in `users` that are among `rooms`."""
    users = set(users)
    return len(users.intersection(rooms)) / max(len(users), 1)


def runs_of_part(whole: Rollouts, part: Day, seed: int, moves: Moves) -> Rollouts:
    """Return the runs of a part, which has its share of each resource and of each shared cost."""
    day, rollouts = whole.day, PlannedDays(part, runs_for(part), seed, moves)
    tables, arrays = rollouts.tables, rollouts.tables.arrays
    curves, rises = list(arrays.curves), arrays.rises.tolist()

    def share_out(cost: Any, share: float, patients: float = 1) -> None:
        """Give a cost a curve of its own, with a `share` of its costs for so many `patients`."""
        curve, (begins, edge, slope) = curves[cost["curve"]].copy(), rises[cost["curve"]]
        curve["cost"] *= share
        curve["threshold"] *= patients
        cost["curve"] = len(curves)
        curves.append(curve)
        rises.append((begins * patients, edge * patients, slope * (share / patients)))

    users = {(r.rule, r.name): [day.by_id[case].room for case in r.spans] for r in resources(day)}
    of_all_rooms = _share(day.waiting_rooms, part.rooms)
    shares = [_share(users.get(key, ()), part.rooms) or of_all_rooms for key in tables.resources]
    for resource, share in zip(arrays.resources, shares, strict=True):
        counts = arrays.capacities["count"][resource["capacities"] : resource["capacities_end"]]
        counts[:] = np.ceil(counts * share)
        resource["least"] = counts.min()
    for cost in arrays.crowdings:
        share_out(cost, shares[cost["resource"]], patients=shares[cost["resource"]])
    for cost in arrays.presences:
        share_out(cost, shares[cost["resource"]])
        cost["staff"] = np.ceil(cost["staff"] * shares[cost["resource"]])
    for (_, room, _), number in tables.overtimes.items():
        if room is None:
            share_out(arrays.overtimes[number], of_all_rooms)
    arrays.rules[:] = whole.tables.arrays.rules  # These still have `max_forward`.
    tables.arrays = arrays._replace(curves=np.array(curves), rises=np.array(rises, RISE))
    return rollouts
