"""Both searches the slow way: try everything, and ask only the scorer."""

from itertools import pairwise, permutations

from orlib.scoring.score import Score
from orlib.scoring.violations import breach


def permitted(day, op, first, last):
    step = day.hospital.day.step
    off_grid = {start for start in (op.case.planned, op.standing) if start is not None}
    return sorted(s for s in off_grid | set(range(0, last + 1, step)) if first <= s)


def every_department_schedule(day, until, keep_order=False):
    """Every schedule that keeps `ready`, `room` and the pins."""
    turnover = day.hospital.day.turnover

    def grow(starts, rest):
        if not rest:
            yield Score(day, {**day.standing, **starts}, frozenset(day.rooms))
            return
        op, *rest = rest
        first = max(op.earliest, day.free_from(op.room))
        choices = permitted(day, op, first, until) if op.pin is None else [op.pin]
        others = [(o, starts[o.id]) for o in day.by_room[op.room] if starts.get(o.id) is not None]
        for start in choices:
            if all(apart(op, start, *other) for other in others):
                yield from grow({**starts, op.id: start}, rest)
        if op.cancellable:
            yield from grow({**starts, op.id: None}, rest)

    def apart(op, start, other, begins):
        before = start + op.length + turnover <= begins
        after = begins + other.length + turnover <= start
        if keep_order and None not in (op.announced, other.announced):
            return before if op.announced < other.announced else after
        return before or after

    return grow({}, day.waiting)


def every_room_schedule(day, room):
    settings = day.hospital.day
    waiting = [op for op in day.by_room[room] if op.state == "waiting" and op.standing is not None]
    announced = sorted(
        (op for op in waiting if op.announced is not None), key=lambda o: o.announced
    )

    def grow(starts, order, free):
        if not order:
            yield Score(day, {**day.standing, **starts}, frozenset({room}))
            return
        op, first = order[0], max(order[0].earliest, free)
        choices = permitted(day, op, first, first + settings.max_break)
        for start in choices if op.pin is None else [op.pin] * (op.pin >= free):
            yield from grow(
                {**starts, op.id: start}, order[1:], start + op.length + settings.turnover
            )

    for order in permutations(waiting):
        if all(order.index(a) < order.index(b) for a, b in pairwise(announced)):
            yield from grow({}, order, day.free_from(room))


def rank(score):
    starts = [start or 0 for start in score.starts.values()]
    return breach(score.own_clashes), round(score.total, 6), score.movement, starts


def best_options(schedules, count):
    options = {}
    for score in sorted((s for s in schedules if not s.own_clashes), key=rank):
        options.setdefault(tuple(round(p, 6) for p in score.penalties.values()), score)
    return list(options.values())[:count]
