"""The paper's Theorem 1: a day whose optimum is 0 exactly when a 3-partition exists."""

import pytest

import orlib
from orlib.scoring.stakeholders import STAKEHOLDERS
from tests.builders import case, day

OPEN, UNIT = 480, 5


def partition_day(numbers):
    triples = len(numbers) // 3
    block = UNIT * sum(numbers) // triples
    cases = [case(f"a{n}", length=UNIT * number) for n, number in enumerate(numbers)]
    cases += [case(f"x{n}", length=block, xray=True) for n in range(triples - 1)]
    cases += [
        case(f"y{n}", length=block, room="2", xray=n % 2 == 0, ready=OPEN + n * block)
        for n in range(2 * triples - 1)
    ]
    close = OPEN + (2 * triples - 1) * block
    return day(
        *cases,
        day={
            "step": UNIT,
            "close": f"{close // 60}:{close % 60:02d}",
            "induction": 0,
            "reversal": 0,
        },
        radiology={"radiologists": 1},
        priorities=dict.fromkeys(STAKEHOLDERS, 0) | {"assistants": 1},
    )


@pytest.mark.parametrize(
    ("numbers", "exists"),
    [
        ((4, 4, 4, 5, 5, 4), True),
        ((4, 4, 4, 4, 4, 6), False),
        ((4, 4, 4, 4, 5, 5, 6, 6, 7), True),
        ((4, 4, 4, 4, 4, 4, 7, 7, 7), True),
        ((4, 4, 4, 6, 6, 6, 5, 5, 5), True),
        ((5, 5, 5, 5, 5, 5, 5, 6, 7), False),
    ],
)
def test_three_partition(numbers, exists):
    found = orlib.solve(partition_day(numbers), time_limit=300)
    assert (found.status, found.total == 0) == ("optimal", exists)
