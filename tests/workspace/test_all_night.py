"""A workbench that follows the clock, through midnight and whatever happens to its files."""

import datetime as dt
import io
import os

import pytest

import orlib
from orlib.files import disk
from orlib.widgets import Workbench
from tests.builders import case
from tests.workspace.controls import control, downloaded, on_the_board, report, settle, text
from tests.workspace.lists import with_rows

pytestmark = pytest.mark.long

MONDAY, TUESDAY = dt.date(2026, 5, 4), dt.date(2026, 5, 5)
EVENING = (
    case("L", "15:00", 400, actual_start="17:00"),
    case("E", None, 60, arrival="23:00", deadline="26:00"),
)


@pytest.fixture
def following(site, set_clock):
    def following(stamp):
        set_clock(stamp)
        space = site.open()
        control(site.page, "Follow the clock").value = True
        return space

    return following


def test_a_new_minute_wipes_neither_the_calls_nor_the_places(site, following, set_clock):
    space = following("2026-05-04 10:00")
    space.cancel("C")
    control(site.page, "+ Emergency").click()
    control(site.page, "Find it a place").click()
    settle()
    place = control(site.page, "Put it here")
    set_clock("2026-05-04 10:01")
    site.page._live.look()
    assert space.day.at_text == "10:01" and control(site.page, "Put it here")
    assert "C is cancelled" in text(site.page)
    place.click()
    assert space.day.by_id["E1"].case.arrival == 601


def test_a_reload_goes_on_following(site, following, set_clock):
    following("2026-05-04 10:00")
    set_clock("2026-05-04 10:07")
    assert site.open().day.at_text == "10:07" and control(site.page, "Follow the clock").value


def test_choosing_a_time_stops_the_following_for_all_to_see(site, following):
    space = following("2026-05-04 10:00")
    control(site.page, "+15 min").click()
    site.look()
    assert (space.day.at_text, control(site.page, "Follow the clock").value) == ("10:15", False)


def test_undo_leaves_the_clock_running(site, following, set_clock):
    space = following("2026-05-04 10:00")
    space.cancel("C")
    set_clock("2026-05-04 10:30")
    site.look()
    space.undo()
    assert (space.day.at_text, control(site.page, "Follow the clock").value) == ("10:30", True)


def test_the_clock_is_the_hospitals(site, following, settings):
    orlib.write_hospital(settings.replace(day={"time_zone": "Asia/Tokyo"}), site.hospital)
    assert following("2026-05-04 01:00+00:00").day.at_text == "10:00"


def test_without_a_list_for_the_new_day_the_night_goes_on(site, following, set_clock):
    orlib.write_cases(orlib.CaseList.of(EVENING, MONDAY), site.list)
    space = following("2026-05-04 23:59")
    set_clock("2026-05-05 00:01")
    assert "no cases for today, Tuesday" in site.look()
    assert (space.day.date, space.day.at_text, space.day.by_id["E"].state) == (
        MONDAY,
        "24:01",
        "waiting",
    )
    site.save(orlib.CaseList.of([case("T")], TUESDAY))
    assert (space.day.date, space.day.by_id["E"].state) == (TUESDAY, "waiting")


def test_whoever_waits_or_is_in_a_room_at_midnight_comes_along(site, following, set_clock):
    listed = orlib.CaseList.of(EVENING, MONDAY).with_day(TUESDAY, [case("T"), case("U", room="2")])
    orlib.write_cases(listed, site.list)
    space = following("2026-05-04 23:50")
    space.add_emergency("F", expected_duration=30, room=1)
    set_clock("2026-05-05 00:05")
    site.look()
    states = {op.id: op.state for op in space.day.operations}
    assert states == {"L": "running", **dict.fromkeys("TUEF", "waiting")}
    assert space.day.by_id["E"].case.deadline == 120
    assert on_the_board(text(site.page))["E"][1] < "03:00"
    assert "E was still waiting at midnight" in " ".join(space.notices)

    space.finish("L")
    space.start("E")
    space = site.open()
    written = orlib.read_cases(io.BytesIO(downloaded(site.page, "Download the schedule")))
    assert (
        orlib.view(written, space.hospital, date=TUESDAY, at="00:05").standing == space.day.standing
    )

    set_clock("2026-05-05 01:10")
    site.save(
        with_rows(listed, L={"actual_end": 1445}, E={"actual_start": 1447, "actual_end": 1500})
    )
    assert [(op.id, op.state) for op in space.day.operations if op.case.emergency] == [
        ("L", "done"),
        ("E", "done"),
        ("F", "waiting"),
    ]


def test_a_list_that_has_gone_or_is_locked_is_said_to_be_out_of_date(site, listed, monkeypatch):
    space = site.open()
    site.list.unlink()
    assert "Out of date. list.csv: it has gone" in site.look()
    with monkeypatch.context() as locked:

        def refuse(path, *how, opening=disk.Path.open, **more):
            if path == site.list:
                raise PermissionError(13, "it is in use by another process")
            return opening(path, *how, **more)

        orlib.write_cases(with_rows(listed, B={"expected_duration": 20}), site.list)
        locked.setattr(disk.Path, "open", refuse)
        assert "in use by another process" in site.look()
    assert "Out of date" not in site.look() and space.cases.on(MONDAY)[1].expected_duration == 20


def test_a_report_made_while_the_list_is_out_of_date_says_so(site, listed):
    site.open().pick(at="hindsight")
    site.list.unlink()
    site.look()
    page = report(site.page, "Report")
    assert "This report may be out of date" in page and "list.csv: it has gone" in page
    control(site.page, "Anonymise all reports").value = True
    page = report(site.page, "Report")
    assert "This report may be out of date" in page and "list.csv" not in page
    site.save(listed)
    assert "out of date" not in report(site.page, "Report").lower()


def test_a_reload_while_the_list_is_away_goes_on_with_the_work(site):
    site.open().set_hospital(recovery={"beds": 4})
    site.list.unlink()
    assert (len(site.open().cases), "it has gone" in site.look()) == (4, True)


def test_an_edited_hospital_file_is_read_and_a_broken_one_is_not(site, settings):
    space = site.open()
    orlib.write_hospital(settings.replace(recovery={"beds": 7}), site.hospital)
    site.look()
    site.hospital.write_text("[recovery]\nbeds = many")
    assert "Out of date. hospital.toml" in site.look() and space.hospital.recovery.beds == 7


def test_a_list_that_nobody_saves_any_more_is_pointed_out(site, following):
    then = dt.datetime(2026, 5, 4, 8, 30).timestamp()
    os.utime(site.list, (then, then))
    following("2026-05-04 10:00")
    assert "last saved 90 minutes ago" in site.look()


def test_a_reload_while_the_clock_is_followed_opens_on_the_day(site, following):
    following("2026-05-04 10:00")
    site.saved()
    assert Workbench(screen="workshop")._bar._screens.value == "The day"


def test_a_list_that_stops_within_a_row_is_not_blamed_on_a_column(site):
    site.open()
    whole = site.list.read_bytes()
    site.list.write_bytes(whole[: whole.rindex(b"12:00") + 3])
    assert "it looks cut short: its last row is not finished" in site.look()
    site.list.write_bytes(whole.replace(b"10:30", b"10:99").rstrip())
    assert "10:99" in site.look()
