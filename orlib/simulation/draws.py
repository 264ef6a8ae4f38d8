"""Drawing the lengths and delays of a day's runs, given what its view knows."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from hashlib import blake2b
from numbers import Integral
from zlib import crc32

import numpy as np
from numpy.typing import ArrayLike

from orlib.arrays import Floats, Ints, Records
from orlib.errors import InputError
from orlib.model.clock import DAY
from orlib.model.day import Day, Operation
from orlib.model.durations import Source
from orlib.model.order import queue_order
from orlib.simulation.engine.records import Draws

_KINDS = _LENGTH, _TURNOVER, _FIRST_CASE = range(3)
"""Each kind of draw has a separate stream of random numbers."""
_MOST_KEPT = 1 << 17
"""How many random numbers of one stream are cached. Each view of a day needs them again."""
_LONGER_TURNOVERS: dict[str, Source] = {"before_moved": "room", "before_queued": "queue"}


def draw(day: Day, runs: int, seed: int, fresh: bool = False) -> Draws:
    """Draw the lengths, turnovers and first-case delays of the rest of a day, for many runs.

    A case's random numbers go by its name, so they are the same in every view and on any row of the
    list. `fresh` draws are independent of the others, and can test the changes that those chose.
    """
    ops, delays, stream = day.operations, day.hospital.delays, len(_KINDS) * fresh
    draws = Draws.blank(runs, len(ops), len(day.rooms))
    draws.cases["length"] = _lengths(day, shares_by_case(day, runs, seed, stream + _LENGTH))

    overdue = {room: _overdue(day, room) for room in day.rooms}
    so_far = [_turnover_so_far(day, op) if overdue[op.room] else 0 for op in ops]
    varies = delays.turnover or delays.turnover_before("queue")
    shares = shares_by_case(day, runs, seed, stream + _TURNOVER) if varies else np.zeros(0)
    draw_turnovers(draws.cases, day, [op.room for op in ops], shares, so_far)
    if delays.first_case:
        shares = _shares(runs, seed, stream + _FIRST_CASE, [crc32(r.encode()) for r in day.rooms])
        waited = np.array(list(overdue.values()), np.int64)
        draws.first_delays[:] = delays.first_case.draw(shares, waited) - waited
    return draws


def seed_of(day: Day, case: str) -> int:
    """Return the number that sets a case's random draws apart from those of the others."""
    return day.seeds[case] if case in day.seeds else crc32(case.encode())


def luck(*about: object) -> float:
    """Return a random-looking number from 0 to 1 that depends only on the arguments.

    A case or a room then gets the same number, whatever else is added to its day or taken away.
    """
    digest = blake2b("\n".join(map(str, about)).encode(), digest_size=6).digest()
    return int.from_bytes(digest) / 2**48


def draw_turnovers(
    runs: Records, day: Day, rooms: Sequence[str | None], shares: Floats, so_far: ArrayLike = 0
) -> None:
    """Write turnovers into `runs`, which has a column for a case in each of `rooms`.

    A share, from 0 to 1, picks a percentile of the hospital's turnovers. If the turnover has
    already taken `so_far` minutes, it is drawn from those that take longer. The extra minutes
    before a case from another room or from a queue are written too.
    """
    delays = day.hospital.delays
    factor = list(map(delays.turnover_factor, rooms))
    runs["turnover"] = day.hospital.day.turnover
    if turnover := delays.played_turnover:
        runs["turnover"] = turnover.draw(shares, so_far, factor)
    for name, source in _LONGER_TURNOVERS.items():
        if longer := delays.turnover_before(source):
            runs[name] = np.maximum(longer.draw(shares, so_far, factor) - runs["turnover"], 0)


def _turnover_so_far(day: Day, op: Operation) -> int:
    """Return the minutes since a case ended, if it is its room's latest and is done, or else 0."""
    started = (other for other in day.by_room[op.room] if other.started)
    is_over = op.state == "done" and op is max(started, key=lambda other: other.standing or 0)
    return (day.now or 0) - (op.standing or 0) - op.length if is_over else 0


def _overdue(day: Day, room: str) -> int:
    """Return the minutes for which a room's next case has been due, or 0 if it is not due."""
    if day.now is None or not (queue := [op for op in day.queue(room) if op.is_placed]):
        return 0
    op = min(queue, key=queue_order)
    due = op.announced, op.case.arrival, op.case.ready, op.opens if op.keeps_hours else 0
    return max(0, day.now - max(time or 0 for time in due))


def _lengths(day: Day, shares: Floats) -> Ints:
    """Return each case's length in minutes, at the percentiles that `shares` picks.

    Both arrays have a row for each run and a column for each case. A running case is drawn only
    from the lengths beyond the minutes that it has already taken.
    """
    from scipy.special import ndtri  # Slow to import, and only this needs it.

    forecasts = [day.forecast(op) for op in day.operations]
    median, spread, share_left, elapsed, certain = (
        np.array([getattr(forecast, name) for forecast in forecasts])
        for name in ("median", "spread", "share_left", "elapsed", "certain")
    )
    share_longer = share_left * (1 - shares)
    # The clip keeps the inverse of the normal distribution finite.
    deviations = np.where(share_longer > 1e-300, -ndtri(share_longer.clip(1e-300, 1 - 1e-16)), 0)
    lengths = np.floor(np.minimum(median * np.exp(spread * deviations), DAY) + 0.5)
    least = [0 if op.state == "done" else 1 for op in day.operations]
    drawn: Ints = (certain + np.maximum(lengths, elapsed + least)).astype(np.int64)
    return drawn


def shares_by_case(day: Day, runs: int, seed: int, stream: int) -> Floats:
    """Return random shares from 0 to 1, with a row for each run and a column for each case."""
    return _shares(runs, seed, stream, [seed_of(day, op.id) for op in day.operations])


def _shares(runs: int, seed: int, stream: int, numbers: list[int]) -> Floats:
    """Return random shares from 0 to 1, with a row for each run and a column for each number."""
    known = dict(kept := _kept(runs, seed, stream))
    if new := [number for number in numbers if number not in known]:
        known |= zip(new, _even_shares(runs, [(seed, stream, n) for n in new]), strict=True)
        kept.clear()
        kept.update(list(known.items())[max(len(known) - _MOST_KEPT // runs, 0) :])
    return np.array([known[number] for number in numbers]).reshape(-1, runs).T


@lru_cache(maxsize=16)
def _kept(runs: int, seed: int, stream: int) -> dict[int, Floats]:
    return {}


def _even_shares(runs: int, seeds: list[tuple[int, ...]]) -> Floats:
    """Return a row of random shares for each seed. Its first 2, 4, 8, ... cover 0 to 1 evenly."""
    size = 1 << (runs - 1).bit_length()
    random = np.array([np.random.default_rng(seed).random((size, 2)) for seed in seeds])
    shares = random[:, :1, 0]
    while (count := shares.shape[1]) < runs:
        # Halve each interval, and put a new share into the half that has none.
        within, order = random[:, count : 2 * count].transpose(2, 0, 1)
        empty = np.take_along_axis((shares * 2 * count).astype(np.int64) ^ 1, order.argsort(), 1)
        shares = np.hstack([shares, (empty + within) / (2 * count)])
    return shares[:, :runs]


def check_seed(seed: int) -> None:
    """Raise `InputError` unless the seed is a whole number, 0 or more."""
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError.of(f"The seed cannot be {seed}", "Give a whole number, 0 or more.")
