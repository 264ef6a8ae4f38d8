"""Sterile supply: a set is held from a case's start until it is clean again."""

import pytest

import orlib
from tests.builders import case, day, times

CASES = case("A", instrument_set="Hip"), case("B", "09:00", room="2", instrument_set="hip")
ONE_COPY = {"Hip": {"copies": 1, "reprocessing": 45}}


@pytest.mark.parametrize(("start", "count"), [("09:46", 0), ("09:45", 0), ("09:44", 1)])
def test_the_rule(start, count):
    assert (
        orlib.check(day(*CASES, instruments=ONE_COPY), {"B": start}).violations["instruments"]
        == count
    )


def test_a_second_copy_lifts_it():
    assert not orlib.check(
        day(*CASES, instruments={"Hip": {"copies": 2, "reprocessing": 45}})
    ).clashes


def test_it_is_absent_unless_configured():
    assert "instruments" not in orlib.check(day(*CASES)).violations


def test_both_searches_and_replay_wait_for_the_set():
    seen = day(*CASES, instruments=ONE_COPY, day={"max_break": 120})
    for found in (orlib.options(seen, 2, certain=True).best, orlib.solve(seen), orlib.replay(seen)):
        assert times(found) == {"A": "08:00", "B": "09:45"}
    assert "instrument set Hip is busy until then" in orlib.solve(seen).advice[0]
