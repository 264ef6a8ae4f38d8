"""What `init` makes of a hospital's rooms: their sites, their use and their teams."""

import datetime as dt
from itertools import permutations

import polars as pl
import pytest

import orlib
from orlib.studies.fitting.rooms import guessed_sites, sites_of_queues
from tests.builders import case

MAIN, CHILDREN = ["MOR 1", "MOR 2", "MOR 3"], ["CH-A", "CH-B"]


def among(rooms, count=10):
    return dict.fromkeys(permutations(rooms, 2), count)


def grouped(sites):
    return {site: [room for room in sites if sites[room] == site] for site in sites.values()}


def test_names_tell_sites_apart_unless_cases_move_freely_between_them():
    moves = among(MAIN) | among(CHILDREN) | {("CH-A", "MOR 1"): 12}
    assert grouped(guessed_sites(MAIN + CHILDREN, moves)) == {"MOR": MAIN, "CH": CHILDREN}
    assert guessed_sites(MAIN + CHILDREN, among(MAIN + CHILDREN)) == {}


def test_rooms_that_are_named_alike_are_two_sites_where_moves_keep_within_each():
    east, west = ["1", "2", "3"], ["4", "5", "6"]
    sites = guessed_sites(east + west, among(east) | among(west) | {("1", "4"): 1})
    assert grouped(sites) == {"Site 1": east, "Site 2": west}
    assert guessed_sites(east + west, among(east, 1) | among(west, 1)) == {}


def test_a_room_with_a_name_of_its_own_is_no_site_without_a_reason():
    assert guessed_sites([*MAIN, "Hybrid"], {}) == guessed_sites(["Eye", "Hip"], {}) == {}
    sites = guessed_sites([*MAIN, *CHILDREN, "MOR Cath", "Hybrid", "Eye"], {("CH-A", "Eye"): 4})
    assert [sites[room] for room in ("MOR Cath", "Hybrid", "Eye")] == ["MOR", "Hybrid", "CH"]


def test_a_queue_has_the_site_where_most_of_its_cases_went():
    moves = {("Kids", "CH-A"): 9, ("Kids", "MOR 1"): 1, ("Any", "CH-A"): 5, ("Any", "MOR 1"): 5}
    sites = {"MOR 1": "MOR", "CH-A": "CH"}
    assert sites_of_queues(["Kids", "Any", "Unused"], sites, moves) == {"Kids": "CH"}


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    """Twenty weeks: room Old stops three weeks before the end, when room New begins."""
    frames, first = [], dt.date(2026, 1, 5)
    for number in (n for n in range(140) if n % 7 < 5):
        rooms = ["1", "2", "Old" if number < 119 else "New"]
        took = {"actual_start": "08:00", "actual_end": "15:00"}
        cases = [case(f"{number}-{room}", room=room, length=420, **took) for room in rooms]
        went_in = {"actual_start": "10:50" if number > 40 else "10:05", "actual_end": "18:30"}
        cases.append(case(f"{number}-E", None, room="Trauma", arrival="10:00", **went_in))
        frames.append(orlib.CaseList.of(cases, first + dt.timedelta(number)).in_minutes)
    folder = tmp_path_factory.mktemp("fit")
    orlib.write_cases(orlib.CaseList(pl.concat(frames)), folder / "cases.csv")
    hospital = orlib.init(folder / "cases.csv", folder / "hospital.toml")
    assert orlib.read_hospital(folder / "hospital.toml") == hospital
    return hospital


def test_a_room_that_has_gone_out_of_use_is_closed_and_a_new_one_is_known(fitted):
    assert [name for name, room in fitted.rooms.items() if room.closed] == ["Old"]
    assert "New" in fitted.rooms


def test_a_room_that_works_without_a_list_is_on_standby(fitted):
    assert [name for name, room in fitted.rooms.items() if room.standby] == ["Trauma"]


def test_teams_and_preparation_are_those_of_recent_weeks(fitted):
    teams = fitted.staffing.teams_at("", dt.date(2026, 6, 1))
    assert [teams(hour * 60) for hour in (3, 12, 18, 22)] == [1, 4, 1, 1]
    assert fitted.emergencies.preparation == 50
