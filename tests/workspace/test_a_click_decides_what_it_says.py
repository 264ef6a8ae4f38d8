"""A placed case keeps its turn, and a decision reaches no case that it does not name."""

import random
from dataclasses import replace

import pytest

import orlib
from orlib.widgets import panel
from tests.builders import case
from tests.workspace.controls import text
from tests.workspace.lists import queue, with_rows


def placed_next(small):
    """E1 is due at 12:30, and is put next in room 1."""
    small.add_emergency("E1", expected_duration=60, deadline="12:30")
    small.put("E1", 1, 1)


def arrival(deadline, room="1"):
    return case("N4", None, 90, room=room, arrival="09:59", deadline=deadline)


@pytest.mark.parametrize("deadline", ["17:00", "11:00"])
def test_a_new_emergency_does_not_overtake_one_that_was_placed(small, listed, deadline):
    placed_next(small)
    small.update(with_rows(listed, arrival(deadline)))
    assert queue(small.day, 1) == ["E1", "N4", "B", "C"]


def test_nor_does_it_in_a_list_that_was_written(small):
    placed_next(small)
    again = orlib.view(with_rows(small.cases, arrival("17:00")), small.hospital, at="10:00")
    assert queue(again, 1) == ["E1", "N4", "B", "C"]


def test_advice_asks_to_overtake_only_to_save_a_deadline_and_says_so(listed, settings):
    small = orlib.Workspace(listed, settings.replace(rooms={"2": {"specialties": ["Eyes"]}}))
    small.pick(at="10:00")
    placed_next(small)
    small.update(with_rows(listed, replace(arrival("17:00"), specialty="Hips")))
    assert "N4" not in [change.case for change in small.advise().changes if change.position == 1]

    small.update(with_rows(listed, replace(arrival("10:50"), specialty="Hips")))
    first = small.advise().to_dict()["changes"][0]
    assert (first["case"], first["room"], first["position"]) == ("N4", "1", 1)
    assert first["reason"].startswith("The deadline of N4 comes first.")
    assert first["reason"].endswith("That puts it ahead of E1, whose turn a person chose.")

    # A person who knows of that deadline has the last word, until the deadline changes.
    small.put("E1", 1, 1)
    assert "N4" not in [change.case for change in small.advise().changes]
    small.update(with_rows(listed, replace(arrival("10:45"), specialty="Hips")))
    assert small.advise().changes[0].case == "N4"


def large_morning():
    space = orlib.Workspace(*orlib.sample("large"))
    space.pick(date="2026-09-07", at="10:00")
    assert sum(not op.is_placed for op in space.day.waiting) >= 3
    return space


def where(day):
    return {op.id: (op.room, op.is_placed) for op in day.waiting}


def test_taking_one_change_gives_no_other_case_a_room():
    space = large_morning()
    for step in space.advise().evidence.steps:
        before, card = where(space.day), text(panel("day", space))
        space.take(step[0].case)
        after, named = where(space.day), space.log["cases"][-1]
        for name in (name for name in after if after[name] != before[name]):
            assert name in named and name in card
            assert after[name][1] == (name in [change.case for change in step])
        space.undo()


@pytest.mark.parametrize("seed", range(10))
def test_the_log_names_every_case_that_a_placed_emergency_moves(seed):
    space, pick = large_morning(), random.Random(seed)
    space.add_emergency("E1", expected_duration=60, deadline="12:30")
    before = where(space.day)
    room = pick.choice([room for room, is_placed in before.values() if not is_placed])
    space.put("E1", room, 1, anyway=True)
    after = where(space.day)
    assert [name for name in after if after[name][1] != before[name][1]] == ["E1"]
    assert all(name in space.log["cases"][-1] for name in after if after[name] != before[name])


def test_the_board_after_taking_the_advice_is_what_the_advice_promised():
    space = large_morning()
    promised = space.advise().to_dict()["figures"]["advised"]
    space.accept("advice")
    now = space.advise().to_dict()["figures"]["standing"]
    for figure in ("overtime", "emergency_wait", "elective_delay"):
        assert now[figure] == pytest.approx(promised[figure], abs=0.5)


@pytest.mark.parametrize("rank", range(1, 6))
def test_a_new_emergencys_place_names_just_those_whom_it_moves_on_the_board(rank):
    space, columns = large_morning(), {"expected_duration": 60, "deadline": "12:30", "site": "Main"}
    before = where(space.day)
    said = " ".join(orlib.place(space.day, "E1", **columns).schedules[rank - 1].advice)
    space.place("E1", rank, **columns)
    for name in (name for name, (_, is_placed) in before.items() if not is_placed):
        is_moved = where(space.day)[name] != before[name]
        assert (f"{name} still has no room" in said or f"emergency {name}" in said) == is_moved
        assert (name in space.log["cases"][-1]) == is_moved
