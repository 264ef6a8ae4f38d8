"""The public function `options`, which finds a room's best schedules by simulating them."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from orlib.advice.after_changes import Option
from orlib.advice.candidates import Candidates
from orlib.advice.new_lists import Lists
from orlib.advice.safeguards import A_MINUTE_LATE, CLEARLY_LESS_LATE, Safeguards
from orlib.advice.search import distinct
from orlib.arrays import Floats, Ints
from orlib.errors import InputError
from orlib.model.day import Day
from orlib.model.schedule import Schedule
from orlib.search.check import ScoredSchedule
from orlib.search.options import Options, certain_options
from orlib.search.room.enumerator import best_for_room
from orlib.simulation.effects import Comparison
from orlib.simulation.past import without_the_past
from orlib.simulation.rollouts import Rollouts, runs_for
from orlib.simulation.whole_days import PlannedDays, for_the_figures

MOST_OPTIONS = 1_000
LEAST_GAIN = 0.02
"""What an option must surely gain to be ranked above leaving the room alone."""
_MARGIN = 1.0
"""The standard errors that are taken off a mean gain, to give the sure gain."""
_SHARE_OF_RUNS, _SHORTLIST = 4, 3
"""Every candidate plays one in so many runs. The best, this many for each option, play them all."""
_FROM_THE_ENUMERATOR = 3
_VISIBLE = 5
"""The minutes by which some case's median start must differ for two schedules to look different."""


class _Tried(NamedTuple):
    """A schedule that the safeguards allow, with what it gains over leaving the room alone."""

    schedule: Schedule
    gain: float
    sure_gain: float
    starts: Floats
    """Each case's median start."""


def options(day: Day, room: str | int, count: int = 3, *, certain: bool = False) -> Options:
    """Find the best schedules for one room, while the other rooms go on as they stand.

    The rest of the day is simulated under each candidate: waiting before a case, calling a patient
    forward, another order, and leaving the room alone, which is often best. The limits of advice
    hold, and a change is ranked above leaving the room only if it also gains on fresh draws.

    Parameters
    ----------
    day
        The view of the day.
    room
        The room's name or number.
    count
        The most schedules to return, from 1 to 1,000.
    certain
        Whether to use the method of van Essen et al., which takes every length as certain. Its
        options are for comparing, since they often play out worse than leaving the room alone. A
        view with hindsight always uses it.

    Returns
    -------
    Options
        The schedules, best first. Each has its `changes`, and `played_out` for its runs. With
        `certain`, each gives every case a start, and there is only a fallback if none meets every
        rule.

    Raises
    ------
    InputError
        If `count` is out of range or the room is unknown. With `certain`, also if the room has too
        many unannounced emergencies to try in every order.

    Examples
    --------
    >>> orlib.options(day, room=1).best.changes
    ()
    """
    if not 1 <= count <= MOST_OPTIONS:
        problem = f"The number of options cannot be {count}"
        raise InputError.of(problem, f"Ask for 1 to {MOST_OPTIONS:,}.")
    if certain or day.at == "hindsight":
        return certain_options(day, room, count)
    began, name = time.perf_counter(), day.room_named(room)
    found = tuple(ranked_for_room(day, name, count))
    standing, seconds = ScoredSchedule.standing_on(day), time.perf_counter() - began
    return Options(day, name, standing, found, None, (), seconds, is_certain=False)


def ranked_for_room(day: Day, room: str, count: int) -> list[Option]:
    """Return a room's best options, with leaving it alone behind those that hold up."""
    standing = Schedule.of(day)
    if not day.queue(room):
        return [Option.after(standing, [room])]
    shortlist = {one.schedule: one.sure_gain for one in shortlist_for_room(day, room, count)}
    fresh = for_the_figures(day, schedules=shortlist)
    runs = {schedule: fresh.played(schedule) for schedule in (*shortlist, standing)}
    outcomes = np.array([played.outcomes for played in runs.values()])
    starts = np.array([played.starts for played in runs.values()])
    ranks, as_it_stands = {standing: (1, 0.0)}, np.median(starts[-1], axis=0)
    for again in _judged(fresh, room, [*shortlist], outcomes, starts):
        holds_up = min(again.sure_gain, shortlist[again.schedule]) > LEAST_GAIN
        if look_different(again.starts, as_it_stands):
            ranks[again.schedule] = 0 if holds_up else 2, -again.gain
    best = sorted(ranks, key=ranks.__getitem__)[:count]
    return [Option.played(one, [room], Comparison(runs[standing], runs[one])) for one in best]


def shortlist_for_room(day: Day, room: str, count: int) -> list[_Tried]:
    """Return the best changes to a room on the search's draws, each of which looks different.

    The best single change, if it gains, is also tried with every second one.
    """
    is_plan, standing, runs = day.at == "plan", Schedule.of(day), runs_for(day)
    rollouts = PlannedDays(day, runs, 0) if is_plan else Rollouts(without_the_past(day), runs, 0)
    singles = [*_candidates(standing, room), *(() if is_plan else _enumerated(day, room))]
    tried = _best(rollouts, room, distinct(singles, standing), count)
    if tried and tried[0].sure_gain > LEAST_GAIN:
        seconds = distinct(_candidates(tried[0].schedule, room), standing)
        better = _best(rollouts, room, seconds, 1)
        tried = [one for one in better if one.sure_gain > tried[0].sure_gain + LEAST_GAIN] + tried
    kept = [_Tried(standing, 0, 0, np.median(rollouts.starts(standing), axis=0))]
    for one in tried:
        if len(kept) <= count and all(look_different(one.starts, k.starts) for k in kept):
            kept.append(one._replace(schedule=one.schedule.settled()))
    return [one for one in kept[1:] if one.schedule.named]


def look_different(starts: Floats, other_starts: Floats) -> bool:
    """Return whether a person could tell two schedules apart by their cases' median starts."""
    return bool(np.abs(starts - other_starts).max(initial=0) >= _VISIBLE)


def _candidates(schedule: Schedule, room: str) -> Iterator[Schedule]:
    """Yield the schedule with each further change that advice could make within a room."""
    if schedule.day.at != "plan":
        return (candidate.schedule for candidate in Candidates(schedule.day).within(room, schedule))
    lists = Lists(schedule.day)
    lists.take(schedule)
    return lists.candidates(room, ())


def _enumerated(day: Day, room: str) -> Iterator[Schedule]:
    """Yield the paper's best waits for a room, in the order that stands."""
    order, candidates = Schedule.of(day).operations(room), Candidates(day)
    found = best_for_room(day, room, _FROM_THE_ENUMERATOR, in_order=order, with_fallback=False)
    return (one.schedule for score in found.options for one in candidates.like(score, room))


def _best(rollouts: Rollouts, room: str, schedules: list[Schedule], count: int) -> list[_Tried]:
    """Return the best of some schedules, best first. The poor ones play only a few of the runs."""

    def best_in(runs: int, schedules: list[Schedule]) -> list[_Tried]:
        played = rollouts.tried([*schedules, rollouts.standing], runs)
        return sorted(_judged(rollouts, room, schedules, *played), key=lambda one: -one.gain)

    if len(schedules) > (most := _SHORTLIST * count):
        promising = best_in(rollouts.count // _SHARE_OF_RUNS, schedules)[:most]
        schedules = [one.schedule for one in promising]
    return sorted(best_in(rollouts.count, schedules), key=lambda one: -one.sure_gain)


def _judged(
    rollouts: Rollouts, room: str, schedules: Sequence[Schedule], outcomes: Floats, starts: Ints
) -> Iterator[_Tried]:
    """Yield the schedules that the safeguards allow. The last runs are those of the day left alone.

    One that clearly saves a deadline of the room is credited with far more than any other can
    gain. Another room's deadline is left to advice, which has better ways to save it.
    """
    safeguards, before = Safeguards(rollouts.tables), starts[-1]
    is_here = [op.room == room for op in rollouts.tables.operations[: starts.shape[-1]]]
    here, lateness = np.where(is_here, starts, 0), safeguards.lateness(starts)
    saves = safeguards.saves(starts, before)
    saves &= safeguards.saved(here, here[-1]) >= CLEARLY_LESS_LATE
    gains = outcomes[-1] - outcomes + A_MINUTE_LATE * saves[:, None] * (lateness[-1] - lateness)
    means = gains.mean(axis=1)
    sure = means - _MARGIN * (gains.std(axis=1) / np.sqrt(gains.shape[1]))
    for n in np.flatnonzero((saves | safeguards.allows(starts, before))[:-1]).tolist():
        yield _Tried(schedules[n], means[n], sure[n], np.median(starts[n], axis=0))
