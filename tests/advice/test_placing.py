import random

import pytest

import orlib
from orlib.advice.placing import AsBooked
from orlib.model.change import Change
from orlib.model.frames import with_clock_times
from orlib.scoring.violations import breach
from orlib.simulation.day_simulator import schedule_of
from orlib.simulation.rollouts import Rollouts
from tests.builders import case, day
from tests.random_days import random_day

CASES = (
    case("A", actual_start="08:00", expected_end="09:00"),
    case("B", "09:00"),
    case("C", room="2", actual_start="08:00", expected_end="09:30"),
)


def ranked(seen, **columns):
    frame = with_clock_times(orlib.place(seen, "E", **columns).to_frame())
    return frame.select("room", "position", "start", "wait", "cost", "meets_rules").rows(), frame[
        "reason"
    ]


def test_every_room_and_position_by_wait_and_cost():
    places, reasons = ranked(
        day(*CASES, at="08:30", durations={"spread": 0}), expected_duration=60, deadline="09:45"
    )
    # Going first makes B an hour late: 0.08 for the patient and 0.11 for the ward.
    assert places == [
        ("2", 1, "09:30", 60, 0, True),
        ("1", 1, "09:00", 30, 0.19, True),
        ("1", 2, "10:00", 90, 0, False),
    ]
    assert reasons[0] == "The best outcome to expect and the cheapest for the others."
    assert reasons[1] == "The soonest."
    assert reasons[2].startswith("BREAKS A RULE. E starts at 10:00, 15 minutes too late")


def test_where_lengths_vary_the_place_that_risks_the_deadline_is_not_the_first():
    found = orlib.place(day(*CASES, at="08:30"), "E", expected_duration=60, deadline="09:45")
    first, second, _ = with_clock_times(found.to_frame()).select("room", "missed_deadline").rows()
    assert (first[0], second[0]) == ("1", "2")
    assert first[1] < 0.02 < 0.2 < second[1]


def test_accepting_a_place_tells_nobody_a_time_that_it_need_not():
    seen = day(*CASES, case("D", "11:00"), at="08:30")
    best = orlib.place(seen, "E", expected_duration=60, deadline="09:15").best
    assert [(c.id, c.room) for c in best.announced_cases() if c.announced_start] == [("E", "1")]


def test_an_unplaced_emergency_goes_only_where_its_specialty_is_taken():
    unplaced, rooms = (
        case("E", None, room=None, specialty="Eyes"),
        {"1": {"specialties": ["Hips"]}, "2": {}},
    )
    seen = day(*CASES, unplaced, at="08:30", rooms=rooms)
    assert (seen.by_id["E"].room, [place[0] for place in ranked(seen)[0]]) == ("2", ["2"])


def test_no_room_for_the_specialty():
    with pytest.raises(orlib.InputError, match='No room takes "Eyes"'):
        ranked(
            day(CASES[0], at="08:30", rooms={"1": {"specialties": "Hips"}}),
            expected_duration=60,
            specialty="Eyes",
        )


def test_the_soonest_start_is_offered_even_where_a_later_one_is_cheaper():
    next_door = case("N", room="2", actual_start="08:00", expected_end="09:30")
    seen = day(CASES[0], next_door, at="08:30", recovery={"penalty": {1: 1}})
    places, _ = ranked(seen, expected_duration=60)
    # N is in recovery until 10:15, so from 09:00 the emergency would meet it there.
    assert sorted(place[:5] for place in places)[:2] == [
        ("1", 1, "09:00", 30, 0.29),
        ("1", 1, "09:15", 45, 0),
    ]


def test_a_new_emergency_keeps_to_its_site_and_an_unknown_site_is_refused():
    seen = day(*CASES, at="08:30", rooms={"1": {"site": "Main"}, "2": {"site": "Children"}})
    assert {place[0] for place in ranked(seen, expected_duration=60, site="main")[0]} == {"1"}
    assert "so every site was tried" in repr(orlib.place(seen, "E", expected_duration=60))
    with pytest.raises(orlib.InputError, match=r'There is no site "Mian"\. Did you mean "Main"'):
        ranked(seen, expected_duration=60, site="Mian")


@pytest.mark.parametrize("seed", range(150))
def test_what_a_place_costs_and_breaks_is_what_the_scorer_says(seed):
    seen = random_day(seed, count=9, views=["07:30", "08:20", "09:05"])
    draw = random.Random(seed)
    plans = [
        [Change(op.id, draw.choice([*seen.rooms]), seen.now + draw.randrange(300)) for op in some]
        for some in ((), seen.waiting[:1], seen.waiting)
    ]
    rollouts = Rollouts(seen, 1, 0, ((c.case, c.room) for plan in plans for c in plan))
    booked = AsBooked(rollouts, [*map(rollouts.standing.after, plans)])
    for number, (slots, times) in enumerate(zip(booked.slots, booked.times, strict=True)):
        score = schedule_of(seen, [rollouts.tables.operations[slot] for slot in slots], times)
        assert booked.totals[number] == pytest.approx(score.total)
        assert tuple(booked.breaches[number]) == breach(score.clashes)
