"""A good schedule at once: lift a few rooms, and put each back at its cheapest times."""

from __future__ import annotations

import math
import random
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from orlib.search.annealing.board import Board, cheapest_times
from orlib.search.problem import Picks, Problem, fits
from orlib.search.tasks import CANCELLED, Task

MINUTE = 1e-7
"""The price of a minute's movement: enough to break a tie, and too little to do more."""
HOT, COLD = 8.0, 0.15
"""Temperatures, in small steps on a curve, so that the priorities' scale does not matter."""
NOISE = 0.4
"""Of the temperature, how much blurs the prices of starts."""
REORDER = 0.5
"""The chance that a step changes a room's order."""
PUSH = 0.7
"""The chance that a step lets one room push others aside, in place of lifting them beforehand."""
SOFT = 0.1
"""The most that such a room pays for a minute in another's way, in small steps on a curve."""
_LARGEST_TEAM = 4
MORE_ROOMS = (0, 1, 1, 2)
NEAR = 0.6
"""The chance that a further room is one that shares staff with the first."""


class LocalSearch:
    """Simulated annealing. The same steps give the same schedule."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.board = problem, Board(problem)
        self._random = random.Random(0)
        self._noise = np.random.default_rng(0).gumbel(size=1 << 14)
        self._rooms = list(problem.rooms)
        self.teams = _teams(problem)
        self._neighbours = {
            room: [other for team in self.teams if room in team for other in team if other != room]
            for room in self._rooms
        }
        for room in self._rooms:
            self._place(_first_order(problem, room), 0.0)
        self.energy = self.board.energy()
        self.best_energy = math.inf
        self._keep_if_best()
        rises = [np.diff(np.unique(task.cost))[:1] for task in problem.tasks]
        rises += [
            np.array([u.weight * rise for _, rise in u.curve.rises()][:1]) for u in problem.units
        ]
        steps = np.concatenate([[], *rises])
        self._scale = float(steps[steps > 0].mean()) if steps.any() else 0.1

    def restart_from(self, picks: Picks) -> None:
        self.board.put_all(picks)
        self.energy = self.board.energy()
        self._keep_if_best()

    def offer(self, picks: Picks) -> None:
        """Keeps a schedule from elsewhere if it is the best so far, and goes on where it was."""
        own = dict(self.board.picks)
        self.restart_from(picks)
        self.restart_from(own)

    def cool(self, steps_per_task: int, heat: float, deadline: float = math.inf) -> Iterator[None]:
        """One cooling from the best so far, a step each time it is asked. It hurries if it must."""
        steps, began = steps_per_task * len(self.problem.tasks), time.perf_counter()
        self.restart_from(self.best)
        for step in range(steps):
            hurry = (time.perf_counter() - began) / max(0.85 * (deadline - began), 1e-3)
            if hurry >= 1:
                break
            self.step(heat * (1 - max(step / steps, hurry)))
            yield

    def merge(self) -> Iterator[None]:
        """Teams of rooms hardly affect each other, so a worse schedule may have a better part."""
        other = dict(self.board.picks)
        for team in self.teams:
            part = {task: other[task] for room in team for task in self.problem.rooms[room]}
            if any(self.best[task] != pick for task, pick in part.items()):
                self.restart_from(self.best | part)
                for room in (*team, *self._random.sample(self._rooms, min(len(self._rooms), 10))):
                    self._try({room: self.board.order(room)}, 0.0)
                yield

    def step(self, heat: float) -> None:
        """One try. `heat` runs from 1 for a bold search down to 0."""
        board, pick = self.board, self._random
        temperature = self._scale * HOT * (COLD / HOT) ** (1 - heat)
        room = pick.choice(self._rooms)
        order = board.order(room)
        if pick.random() < REORDER:
            order = self._changed(room, order)
        if pick.random() < PUSH:
            self._push(room, order, temperature)
            return
        near, orders = self._neighbours[room], {room: order}
        for _ in range(pick.choice(MORE_ROOMS)):
            other = pick.choice(near if near and pick.random() < NEAR else self._rooms)
            orders.setdefault(other, board.order(other))
        self._try(orders, temperature)

    def _try(self, orders: Mapping[str, list[Task]], temperature: float) -> None:
        before = self._lift(orders)
        placed = all(self._place(order, temperature * NOISE) for order in orders.values())
        self._judge(placed, before, temperature)

    def _push(self, room: str, order: list[Task], temperature: float) -> None:
        """The room takes the times it likes, and the rooms in its way go where they can."""
        board, before = self.board, self._lift([room])
        placed = self._place(order, temperature * NOISE, self._scale * SOFT * self._random.random())
        crowds = (rooms for task in order if placed for rooms in board.in_the_way(task) if rooms)
        pushed: dict[str, list[Task]] = {}
        for rooms in crowds:
            other = self._random.choice(rooms)
            pushed[other] = board.order(other)
            before |= self._lift([other])
        placed = placed and all(
            self._place(own, temperature * NOISE / 2) for own in pushed.values()
        )
        if placed and pushed:
            self._lift([room])
            placed = self._place(order, 0.0)
        self._judge(placed, before, temperature)

    def _lift(self, rooms: Iterable[str]) -> Picks:
        before = {t: self.board.picks[t] for room in rooms for t in self.problem.rooms[room]}
        self.board.put_all(dict.fromkeys(before, CANCELLED))
        return before

    def _judge(self, placed: bool, before: Picks, temperature: float) -> None:
        allowed = self.energy - temperature * math.log(1 - self._random.random())
        if placed and (energy := self.board.energy()) <= allowed:
            self.energy = energy
            self._keep_if_best()
        else:
            self.board.put_all(before)

    def _keep_if_best(self) -> None:
        if self.energy < self.best_energy - 1e-9:
            self.best, self.best_energy = dict(self.board.picks), self.energy
            self.best_is_clean = self.board.is_clean()

    def _place(self, order: Sequence[Task], noise: float, over_price: float | None = None) -> bool:
        prices = self.board.prices(order, over_price)
        for task, price in zip(order, prices, strict=True):
            price += MINUTE * task.movement
            if noise:
                at = self._random.randrange(len(self._noise) - len(price))
                price -= noise * self._noise[at : at + len(price)]
        picks = cheapest_times(order, prices)
        if picks is not None:
            self.board.put_all(picks)
        return picks is not None

    def _changed(self, room: str, order: list[Task]) -> list[Task]:
        """One case moved, cancelled or brought back, within the order that has to be kept."""
        pick, tasks, chain = self._random, self.problem.rooms[room], self.problem.chains[room]
        # Moving an elective costs a swap, so it seldom pays.
        cheap = [t for t in tasks if t.op.case.planned is None or t not in order]
        task = pick.choice(cheap if cheap and pick.random() < 0.8 else tasks)
        others = [other for other in order if other is not task]
        cancel = 0.05 if self.best_is_clean else 0.3
        if task.cancellable and task in order and pick.random() < cancel:
            return others
        if task not in order and others and pick.random() < 0.3:
            out = pick.choice(others)
            others = [other for other in others if other is not out or not out.cancellable]
        first, last = 0, len(others)
        if task in chain:
            rank = {other: index - chain.index(task) for index, other in enumerate(chain)}
            first = max((i + 1 for i, o in enumerate(others) if rank.get(o, 0) < 0), default=first)
            last = min((i for i, o in enumerate(others) if rank.get(o, 0) > 0), default=last)
        others.insert(pick.randint(first, last), task)
        return others


def _teams(problem: Problem) -> list[tuple[str, ...]]:
    """Each few rooms that share a person or a machine, and each room that shares none."""
    shared = (unit.overlap for unit in problem.units if not unit.curve.costs)
    teams = [tuple(sorted(rooms)) for rooms in shared if 1 < len(rooms) <= _LARGEST_TEAM]
    alone = [(room,) for room in problem.rooms if not any(room in team for team in teams)]
    return list(dict.fromkeys(teams + alone))


def _first_order(problem: Problem, room: str) -> list[Task]:
    """The standing order, bent as far as the pins and the order to keep require."""
    tasks, chain = problem.rooms[room], problem.chains[room]
    standing = sorted(
        tasks, key=lambda t: t.op.preferred if t.op.standing is None else t.op.standing
    )
    in_turn = iter(chain)
    order = [next(in_turn) if task in chain else task for task in standing]
    if fits(order):
        return order
    # The pins and what may not leave the chain always fit. The rest go where there is room.
    needed = [task for task in chain if not task.cancellable]
    pinned = [task for task in standing if len(task.starts) == 1 and task not in chain]
    order = [*sorted(pinned, key=lambda task: task.starts[0]), *needed]
    for task in standing:
        if task not in order and task not in chain:
            places = ([*order[:at], task, *order[at:]] for at in range(len(order), -1, -1))
            order = next(filter(fits, places), order)
    return order
