"""A room's options against scoring every schedule."""

import random
from collections.abc import Iterator
from dataclasses import replace
from statistics import median

import orlib
from benchmarks.measuring import FRESH_SEED, seconds
from benchmarks.synthetic import synthetic_cases, synthetic_hospital
from orlib.model.case import Case
from tests.brute_force import best_options, every_room_schedule


def _busy_room(count: int, step: int, seed: int) -> orlib.Day:
    """A synthetic day at 08:30, on which room 1 has an overrun and `count` cases to come."""
    pick, planned = random.Random(seed), 8 * 60 + 30
    cases = [
        case
        for case in synthetic_cases(seed=FRESH_SEED + seed).on(synthetic_cases().dates[0])
        if case.room != "1"
    ]
    first = Case(
        id="first",
        room="1",
        planned_start=480,
        expected_duration=30,
        actual_start=480,
        actual_end=532,
    )
    for number in range(count):
        length = pick.choice((30, 45) if count > 6 else (45, 60, 75))
        fields = {
            "id": f"own-{number}",
            "planned_start": planned,
            "expected_duration": length,
            "tissue": pick.random() < 0.2,
        }
        cases.append(replace(first, actual_start=None, actual_end=None, **fields))
        planned += length
    hospital = synthetic_hospital().replace(day={"step": step})
    return orlib.view(orlib.CaseList.of([first, *cases]), hospital, at="08:30", known_ends=True)


def options(quick: bool) -> Iterator[str]:
    ratios = []
    for seed in range(1 if quick else 3):
        day, slow = _busy_room(6, 15, seed), []
        taken = seconds(
            lambda d=day, s=slow: s.extend(best_options(every_room_schedule(d, "1"), 3))
        )
        assert [o.starts for o in orlib.options(day, 1, certain=True).options] == [
            o.starts for o in slow
        ]
        ratios.append(
            taken
            / seconds(
                lambda d=day: [o.total for o in orlib.options(d, 1, certain=True).offers.values()],
                3,
            )
        )
    yield (
        f"6 cases: the same result, {min(ratios):.0f} to {max(ratios):.0f} times as fast as "
        "scoring every schedule"
    )
    days = [_busy_room(12, 5, seed) for seed in range(3 if quick else 20)]
    times = [
        seconds(lambda d=day: [o.total for o in orlib.options(d, 1, certain=True).offers.values()])
        for day in days
    ]
    yield (
        f"12 cases at step 5, {len(days)} rooms: {median(times):.3f} s in the middle, "
        f"{max(times):.3f} s at most"
    )
