"""The rest of a day played many times at once, as `Floor` plays it once.

Arrays have a row per run and a column per case in view. `NEVER` is the start of a cancelled case.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from orlib.model.clock import DAY
from orlib.model.day import Day, Starts
from orlib.scoring.resources import Kind
from orlib.search.tasks import Ints
from orlib.simulation.floor import NEVER, awaited_kinds, last_chance


def draw_lengths(day: Day, runs: int, seed: int) -> Ints:
    from scipy.special import ndtri  # Slow to import, and only this needs it.

    forecasts = [day.forecast(op) for op in day.operations]
    median, spread, left, elapsed, certain = (
        np.array([getattr(forecast, name) for forecast in forecasts])
        for name in ("median", "spread", "share_left", "elapsed", "certain")
    )
    longer = left * (1 - np.random.default_rng(seed).random((runs, len(forecasts))))
    deviations = np.where(longer > 1e-300, -ndtri(longer.clip(1e-300, 1 - 1e-16)), 0)
    lengths = np.floor(np.minimum(median * np.exp(spread * deviations), DAY) + 0.5)
    least = [0 if op.state == "done" else 1 for op in day.operations]
    drawn: Ints = (certain + np.maximum(lengths, elapsed + least)).astype(np.int64)
    return drawn


def as_row(day: Day, starts: Starts) -> Ints:
    return np.array([NEVER if (s := starts[op.id]) is None else s for op in day.operations], int)


class Claims:
    """What each case holds of one kind of resource, for any length that it may turn out to have."""

    def __init__(self, day: Day, kind: Kind) -> None:
        # An edge of a span is at a fixed distance from the case's start or from its end.
        def held(length: int) -> list[list[tuple[str, tuple[int, int]]]]:
            ops = (replace(op, length=length) for op in day.operations)
            return [list(kind.holds(op, day.hospital)) for op in ops]

        long, longer = held(3 * DAY), held(3 * DAY + 1)
        self.names = list(dict.fromkeys(name for own in long for name, _ in own))
        self.capacities = [kind.capacity(name, day.hospital) for name in self.names]
        self.resource = np.array([self.names.index(own[0][0]) if own else -1 for own in long], int)
        edges = np.zeros((2, len(long), max(map(len, long), default=0), 2), np.int64)
        for side, cases in enumerate((long, longer)):
            for column, own in enumerate(cases):
                edges[side, column, : len(own)] = np.reshape([span for _, span in own], (-1, 2))
        self._from_end = edges[1] > edges[0]
        self._offset = edges[0] - 3 * DAY * self._from_end

    def spans(self, cases: Ints, lengths: Ints) -> tuple[Ints, Ints]:
        """From and to after the start, with a last axis for a case's spans. Some are empty."""
        offset, lengths = self._offset[cases], lengths[..., None, None]
        edges = np.where(
            self._from_end[cases], np.maximum(lengths + offset, 0), np.minimum(offset, lengths)
        )
        begins, ends = edges[..., 0], edges[..., 1]
        for later in range(1, edges.shape[-2]):  # A short case's spans would overlap.
            begins[..., later] = np.maximum(begins[..., later], ends[..., later - 1])
        return begins, np.maximum(begins, ends)


class _Diary:
    """In each run, the spans for which each resource of one kind has been taken."""

    def __init__(self, day: Day, claims: Claims, lengths: Ints) -> None:
        self.resource = claims.resource
        self.capacity = np.array([max(roster.counts[0], 1) for roster in claims.capacities])
        self.begins, self.ends = claims.spans(np.arange(lengths.shape[1]), lengths)
        first = (self.begins < self.ends).argmax(axis=2)[..., None]
        self.needed = np.take_along_axis(self.begins, first, 2)[..., 0]
        self.waits: Any = (self.begins < self.ends).any(axis=2)
        self.waits &= self.needed <= np.array([op.induction for op in day.operations])
        # Spans that are over can be written over, so few are kept.
        if self.begins.any():
            rooms = {(r, op.room) for r, op in zip(self.resource, day.operations, strict=True)}
            kept = np.bincount([r for r, _ in rooms if r >= 0]).max() * self.begins.shape[2]
        else:
            kept = min(self.capacity.max(), np.bincount(self.resource + 1)[1:].max())
        self.taken_from, self.taken_to = np.zeros(
            (2, len(lengths), len(claims.names), int(kept)), int
        )

    def free_at(self, runs: Ints, cases: Ints, now: Ints) -> Ints:
        """`now` for a case that need not wait, and else a time before which it cannot start."""
        then, asks = now.copy(), np.flatnonzero(self.waits[runs, cases])
        runs, cases = runs[asks], cases[asks]
        resource, lead = self.resource[cases], self.needed[runs, cases]
        needed, until = (now[asks] + lead)[:, None], self.taken_to[runs, resource]
        busy = (self.taken_from[runs, resource] <= needed) & (needed < until)
        full = np.flatnonzero(busy.sum(axis=1) >= self.capacity[resource])
        then[asks[full]] = np.where(busy[full], until[full], NEVER).min(axis=1) - lead[full]
        return then

    def take(self, runs: Ints, cases: Ints, now: Ints) -> None:
        for span in range(self.begins.shape[2]):
            begins, ends = self.begins[runs, cases, span], self.ends[runs, cases, span]
            own = np.flatnonzero(begins < ends)
            place = runs[own], self.resource[cases[own]]
            slot = (*place, self.taken_to[place].argmin(axis=1))
            keeps = self.taken_to[slot] < (now + ends)[own]
            self.taken_from[slot] = np.where(keeps, (now + begins)[own], self.taken_from[slot])
            self.taken_to[slot] = np.maximum(self.taken_to[slot], (now + ends)[own])


class Afternoons:
    def __init__(self, day: Day) -> None:
        self.day = day
        self.claims = {kind.rule: Claims(day, kind) for kind in awaited_kinds(day)}
        rooms = list(day.rooms)
        self.room = np.array([rooms.index(op.room) for op in day.operations], int)
        self._earliest = np.array([op.earliest for op in day.operations], int)
        self._last_chance = np.array([last_chance(day, op) for op in day.operations], int)

    def play(self, lengths: Ints, announced: Ints, places: Ints | None = None) -> Ints:
        """The true starts. Rooms go by `places`, which are the announced starts unless given."""
        day, turnover = self.day, self.day.hospital.day.turnover
        everyone = np.arange(len(lengths))
        diaries = [_Diary(day, claims, lengths) for claims in self.claims.values() if claims.names]
        starts = np.full(lengths.shape, NEVER)
        free = np.zeros((len(lengths), len(day.rooms)), np.int64)
        past = [(op.standing or 0, i) for i, op in enumerate(day.operations) if op.started]
        for start, case in sorted(past):
            starts[:, case], room = start, self.room[case]
            free[:, room] = np.maximum(free[:, room], start + lengths[:, case] + turnover)
            for diary in diaries:
                diary.take(everyone, np.full_like(everyone, case), starts[:, case])

        queues = _Queues(self, np.broadcast_to(announced, lengths.shape), places)
        for room in range(len(day.rooms)):
            queues.call_next(everyone, np.full_like(everyone, room), free[:, room], 0)
        while len((turn := queues.first())[0]):
            runs, rooms, cases, now = turn
            dropped, ready = now > self._last_chance[cases], now
            for diary in diaries:
                ready = np.maximum(ready, diary.free_at(runs, cases, now))
            begins = (ready == now) & ~dropped
            run, case, start = runs[begins], cases[begins], now[begins]
            starts[run, case] = start
            free[run, rooms[begins]] = start + lengths[run, case] + turnover
            for diary in diaries:
                diary.take(run, case, start)
            queues.heads[runs, rooms] += begins | dropped
            queues.call_next(runs, rooms, np.where(begins | dropped, free[runs, rooms], ready), now)
        return starts


class _Queues:
    """Each room's next case in each run, and when to look at it again."""

    def __init__(self, afternoons: Afternoons, announced: Ints, places: Ints | None) -> None:
        ops, room = afternoons.day.operations, afternoons.room
        waiting = np.array([op.state == "waiting" for op in ops], bool) & (announced < NEVER)
        self._wanted = np.where(waiting, np.maximum(announced, afternoons._earliest), NEVER)
        self._last_chance = afternoons._last_chance
        places = np.where(waiting, announced if places is None else places, 2 * NEVER)
        self._rank = places.argsort(axis=1, kind="stable").argsort(axis=1)
        self._cases = (room * len(ops) + self._rank).argsort(axis=1)
        sizes = np.bincount(room, minlength=len(afternoons.day.rooms))
        self._ends = sizes.cumsum()
        self.heads = np.tile(self._ends - sizes, (len(announced), 1))
        # The minute times the number of cases, plus the rank that settles a tie.
        self._due = np.zeros_like(self.heads)
        self._live, self._width = np.arange(len(announced)), max(len(ops), 1)

    def call_next(self, runs: Ints, rooms: Ints, not_before: Ints, now: Ints | int) -> None:
        heads = self.heads[runs, rooms]
        cases = self._cases[runs, np.minimum(heads, self._width - 1)]
        wanted = self._wanted[runs, cases]
        due = np.minimum(np.maximum(wanted, not_before), self._last_chance[cases] + 1)
        due = np.where((heads < self._ends[rooms]) & (wanted < NEVER), np.maximum(due, now), NEVER)
        self._due[runs, rooms] = due * self._width + self._rank[runs, cases]

    def first(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The runs that are not over, each with its next room, case and minute."""
        rooms = self._due.argmin(axis=1)[self._live]
        now = self._due[self._live, rooms] // self._width
        going = now < NEVER
        self._live, rooms = self._live[going], rooms[going]
        cases = self._cases[self._live, self.heads[self._live, rooms]]
        return self._live, rooms, cases, now[going]
