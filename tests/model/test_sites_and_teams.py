import pytest

import orlib
import orlib.widgets
from orlib.model.view import view_with
from tests.builders import broken, case, day, times
from tests.workspace.controls import control, drag, text

SITES = {"M 1": {"site": "Main"}, "M 2": {"site": "Main"}, "C 1": {"site": "Children"}}
LONG = case("A", room="M 1", length=240, actual_start="08:00")
ELSEWHERE = case("K", room="C 1", actual_start="08:00", actual_end="08:30")
WAITING = case("E", None, room="M 1", arrival="09:00")


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"emergencies": {"preparation": -5}}, "emergencies.preparation: not allowed"),
        ({"staffing": {"sites": {"Mane": {"teams": 2}}}}, "no room is at this site"),
        ({"staffing": {"teams": {"00:00": 0, "09:00": 2}}}, "begins at 08:00, when .* no team"),
    ],
)
def test_bad_settings_are_refused_with_their_cause(settings, complaint):
    with pytest.raises(orlib.InputError, match=complaint):
        day(LONG, at="09:00", rooms=SITES, **settings)


def test_a_room_may_take_a_case_of_its_site_once_it_has_a_team():
    seen = day(LONG, ELSEWHERE, WAITING, at="09:00", rooms=SITES)
    assert [room for room in seen.rooms if seen.may_take(room, WAITING)] == ["M 1"]
    standby = seen.hospital.replace(rooms={"M 2": {"site": "Main", "standby": True}})
    assert view_with(seen, hospital=standby).may_take("M 2", WAITING)


def test_a_room_or_queue_that_the_file_lacks_has_the_site_of_those_named_like_it():
    queued = case("Q", None, room="C add-on", arrival="09:00")
    new = case("N", room="M 3"), case("X", room="Eye 1")
    seen = day(LONG, ELSEWHERE, *new, queued, at="09:00", rooms=SITES, day={"queues": "C add-on"})
    assert [seen.rooms[room].site for room in ("M 3", "Eye 1")] == ["Main", ""]
    assert [room for room in seen.rooms if seen.may_take(room, queued)] == ["C 1"]
    assert "Taken to be at Main, by name: room M 3." in seen.notes
    assert "Taken to be a site apart: Eye 1." in seen.notes


def test_the_scorer_counts_teams_by_site_and_the_optimum_keeps_to_them():
    cases = (case(name, room=room) for name, room in zip("ABC", SITES, strict=True))
    seen = day(*cases, at="07:00", rooms=SITES, staffing={"teams": 1})
    assert broken(orlib.check(seen)) == {"teams": 1}
    assert sorted(times(orlib.solve(seen)).values()) == ["08:00", "08:00", "09:00"]


@pytest.mark.parametrize(
    ("more", "start"),
    [({}, "09:45"), ({"ready": "09:10"}, "09:10"), ({"deadline": "09:20"}, "09:20")],
)
def test_an_emergency_is_prepared_first_unless_its_row_says_otherwise(more, start):
    emergency = case("E", None, arrival="09:00", **more)
    assert times(day(emergency, at="09:00", emergencies={"preparation": 45}))["E"] == start


@pytest.fixture
def space():
    seen = day(LONG, ELSEWHERE, WAITING, at="09:00", rooms=SITES)
    workspace = orlib.Workspace(orlib.CaseList.of(seen.cases), seen.hospital)
    workspace.pick(at="09:00")
    return workspace


def test_a_coordinator_opens_a_room_for_advice_and_cannot_close_it_on_a_patient(space, tmp_path):
    assert space.advise().changes == ()
    space.open_room("m 2")
    space = orlib.Workspace.open(space.save(tmp_path / "day.json"))
    assert space.day.rooms["M 2"].site == "Main"
    space.accept("advice")
    assert space.day.by_id["E"].room == "M 2"
    with pytest.raises(orlib.InputError, match="E would still be waiting for room M 2"):
        space.close_room("M 2")
    space.undo()
    space.close_room("M 2")
    assert space.advise().changes == ()


def test_a_move_to_another_site_is_made_only_after_a_warning_and_stays_a_broken_rule(space):
    with pytest.raises(orlib.InputError, match=r"room C 1 is at another site \(Children\)"):
        space.put("E", "C 1", 1)
    space.put("E", "C 1", 1, anyway=True)
    assert broken(space.schedules["standing"]) == {"placement": 1}
    assert "E should not be in room C 1" in repr(space.advise())


def test_the_days_screen_asks_before_such_a_move(space):
    screen = orlib.widgets.panel("day", space)
    drag(screen, "E", "C 1", 1)
    assert "This move breaks a rule" in text(screen) and space.day.by_id["E"].room == "M 1"
    control(screen, "Move it anyway").click()
    assert space.day.by_id["E"].room == "C 1"


def test_advice_keeps_a_room_that_a_person_chose_later_in_the_day_too(space, tmp_path):
    space.open_room("M 2")
    space.put("E", "M 1", 1)
    space.pick(at="09:40")
    reopened = orlib.Workspace.open(space.save(tmp_path / "day.json"))
    assert orlib.advise(orlib.view(space.cases, space.hospital, at="09:40")).changes
    assert space.advise().changes == reopened.advise().changes == ()
