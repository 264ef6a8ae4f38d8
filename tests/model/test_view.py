import pytest
from scipy import stats

import orlib
from tests.builders import case, day, times


def states(seen):
    return {op.id: op.state for op in seen.operations}


@pytest.mark.parametrize(
    ("at", "state"),
    [("07:59", "waiting"), ("08:00", "running"), ("08:59", "running"), ("09:00", "done")],
)
def test_a_case_starts_and_ends_on_the_minute(at, state):
    assert states(day(case("A", actual_start="08:00", actual_end="09:00"), at=at)) == {"A": state}


@pytest.mark.parametrize(("at", "state"), [("08:59", "waiting"), ("09:00", "cancelled")])
def test_a_cancellation_counts_from_its_time(at, state):
    assert states(day(case("A", cancelled=True, cancelled_at="09:00"), at=at)) == {"A": state}


@pytest.mark.parametrize(("at", "seen"), [("08:59", "A"), ("09:00", "AE"), ("plan", "A")])
def test_an_emergency_is_in_view_once_it_has_arrived(at, seen):
    assert "".join(states(day(case("A"), case("E", None, arrival="09:00"), at=at))) == seen


def running_length(at, known_ends=False, durations=None, **facts):
    running = case("A", length=100, actual_start="08:00", actual_end="15:00", **facts)
    return day(running, at=at, known_ends=known_ends, durations=durations or {}).by_id["A"].length


@pytest.mark.parametrize(
    ("at", "elapsed"), [("08:00", 0), ("09:00", 60), ("09:40", 100), ("13:00", 300)]
)
@pytest.mark.parametrize(("bias", "spread"), [(1, 0.35), (0.8, 0.6)])
def test_a_running_case_takes_the_median_of_those_that_lasted_as_long(at, elapsed, bias, spread):
    lengths = stats.lognorm(spread, scale=100 * bias)
    median = lengths.isf(lengths.sf(elapsed) / 2)
    assert running_length(at, durations={"bias": bias, "spread": spread}) == round(median)


@pytest.mark.parametrize(("at", "length"), [("09:39", 100), ("09:40", 101), ("14:00", 361)])
@pytest.mark.parametrize("spread", [0, 0.001])
def test_an_estimate_ends_after_now(at, length, spread):
    assert running_length(at, durations={"spread": spread}) == length


def test_what_the_room_says_holds_until_that_time_has_come():
    assert running_length("08:59", expected_end="09:00") == 60
    assert running_length("09:00", expected_end="09:00") == running_length("09:00")


def test_known_ends():
    assert running_length("09:00", known_ends=True, expected_end="10:00") == 420


def test_the_standing_order():
    cases = (
        case("late", None, arrival="06:30"),
        case("blank", None),
        case("second", "09:00"),
        case("first", "12:00", announced_start="08:00"),
        case("due", None, deadline="12:00"),
        case("urgent", None, deadline="09:00"),
    )
    standing = times(day(*cases, day={"turnover": 10}))
    assert sorted(standing, key=standing.get) == [
        "urgent",
        "due",
        "first",
        "second",
        "blank",
        "late",
    ]
    assert (standing["urgent"], standing["late"]) == ("08:00", "13:50")


def test_unplaced_emergencies_stand_in_the_rooms_that_come_free_first():
    seen = day(
        case("A", length=120, actual_start="08:00", expected_end="10:00"),
        case("B", room="2", actual_start="08:00", expected_end="09:30"),
        case("E", None, room=None, deadline="11:00"),
        case("F", None, room=None, deadline="12:00"),
        at="09:00",
    )
    assert [(seen.by_id[e].room, times(seen)[e]) for e in "EF"] == [("2", "09:30"), ("1", "10:00")]
    assert "E has no room, so it stands in room 2, which comes free first." in seen.notes


def test_a_night_emergency_does_not_wait_for_the_opening():
    night = case("E", None, arrival="02:00", deadline="04:00")
    assert times(day(night, case("F", None, arrival="02:00"), at="02:30")) == {
        "E": "02:30",
        "F": "08:00",
    }


def test_hindsight_takes_true_lengths_and_leaves_out_the_night():
    seen = day(
        case("A", actual_start="08:10", actual_end="10:00"),
        case("B", "10:00", cancelled=True),
        case("C", "11:00"),
        case("night", None, actual_start="07:59", actual_end="08:05"),
        case("never", None),
        at="hindsight",
    )
    assert times(seen) == {"A": "08:10", "B": None, "C": "11:00"}
    assert seen.by_id["A"].length == 110
    assert "Left out, as emergencies that never started: never." in seen.notes


def test_without_a_hospital_the_hours_come_from_the_list_and_it_says_so():
    seen = orlib.view(orlib.CaseList.of([case("A", "07:30"), case("B", "13:00", 100)]))
    assert (seen.at, seen.rooms["1"].open, seen.rooms["1"].close) == ("plan", 450, 900)
    assert any("open at 07:30 and close at 15:00" in note for note in seen.notes)


def test_a_disturbed_list_needs_a_view():
    with pytest.raises(orlib.InputError, match="needs a view"):
        day(case("E", None), at=None)


@pytest.mark.parametrize(
    ("at", "said"), [("02:00", "14:00 and 26:00"), ("11:00", "No case has started"), ("08:00", "")]
)
def test_a_view_in_which_nothing_has_happened_is_questioned(at, said):
    notes = " ".join(day(case("A"), at=at).notes)
    assert said in notes if said else not notes


def test_an_emergency_that_no_room_takes_is_pointed_out():
    seen = day(case("E", None, room=None, specialty="Eyes"), rooms={"1": {"specialties": "Hips"}})
    assert seen.notes[-1].startswith("NO ROOM TAKES the specialty of E")
