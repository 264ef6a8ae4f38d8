"""A figure with one name has one value, wherever it is shown."""

import re
from html import unescape

import pytest

import orlib
from orlib.model.clock import clock, time_of_day, to_minutes
from orlib.model.frames import with_clock_times
from orlib.model.view import view_with
from orlib.present.advice import headline
from orlib.present.board import AT_RISK, board
from orlib.present.forecasts import starts_table
from orlib.present.situation import situation
from orlib.simulation.outlook import Outlook
from orlib.simulation.sentences import chance
from tests.builders import case, day

CASES, HOSPITAL = orlib.sample()


@pytest.fixture(scope="module", params=["plan", "10:00"])
def advice(request):
    date = "2026-03-06" if request.param == "plan" else "2026-03-03"
    return orlib.advise(orlib.view(CASES, HOSPITAL, date=date, at=request.param))


def overtime_tile(seen):
    return int(situation(Outlook.left_alone(seen)).tiles[1].value.removesuffix(" min"))


def test_a_likely_start_has_one_value(advice):
    seen, ahead = advice.day, orlib.forecast(advice.day)
    timings = Outlook.left_alone(seen).timings
    on_the_board = {t.op.id: clock(t.start) for t in timings if t.op.state == "waiting"}
    assert len(on_the_board) > 10
    assert advice.outlook.timings == timings
    assert (
        dict(with_clock_times(orlib.risk(seen).starts).select("case", "likely").rows())
        == on_the_board
    )
    table = starts_table(ahead)
    column = table.header.index("likely start" if seen.at == "plan" else "if left alone")
    shown = {row[1]: row[column] for row in table.rows}
    assert shown == {name: time_of_day(to_minutes(time)) for name, time in on_the_board.items()}


def test_a_rooms_likely_end_has_one_value(advice):
    ends = dict(with_clock_times(orlib.risk(advice.day).ends).select("room", "likely").rows())
    lanes = re.findall(r'data-room="(\w+)">.*?<b>(\d\d:\d\d)</b>', board(advice.outlook).html)
    assert {room: end for room, end in lanes if room in ends} == ends != {}


def test_a_schedule_is_judged_against_the_boards_runs(advice):
    left_alone = orlib.check(advice.day).played_out.before
    assert left_alone.summary() == advice.evidence.whole.before.summary()


def test_overtime_has_one_value(advice):
    outlook, risk = Outlook.left_alone(advice.day), orlib.risk(advice.day).overtime
    assert {room: figures for _, room, *figures in risk.rows()} == {
        room: list(figures) for room, figures in outlook.overtime.items()
    }
    total = advice.to_dict()["figures"]["standing"]["overtime"]
    assert round(total) == round(risk["mean_minutes"].sum()) == overtime_tile(advice.day)


def test_a_lists_chance_of_running_over_has_one_value(advice, tmp_path):
    outlook, shares = Outlook.left_alone(advice.day), orlib.risk(advice.day).overtime["chance"]
    if advice.day.at == "plan":  # Overtime includes the cases to come, and a list does not.
        shares = orlib.forecast(advice.day).lists["over"]
    marked = [chance(share) for share in shares if AT_RISK <= share <= 0.99]
    orlib.report(advice, tmp_path / "report.html")
    for html in (board(outlook).html, (tmp_path / "report.html").read_text("utf-8")):
        assert re.findall(r">(\d+%) over<", unescape(html)) == marked != []


def test_the_board_and_the_tile_have_one_peak_in_recovery():
    settings = HOSPITAL.to_dict() | {
        "recovery": {},
        "arrivals": {"per_hour": 5, "minutes": {50: 30}},
    }
    seen = orlib.view(CASES, orlib.Hospital.from_dict(settings), date="2026-03-03", at="10:00")
    outlook = Outlook.left_alone(seen)
    assert f"up to {situation(outlook).tiles[2].value}<" in board(outlook).html


def test_the_tile_changes_by_what_the_advice_said(advice):
    taken = view_with(advice.day, advice.announced_cases())
    before, after = overtime_tile(advice.day), overtime_tile(taken)
    assert after == round(advice.to_dict()["figures"]["advised"]["overtime"]) != before
    said = f"overtime {'rises' if after > before else 'falls'} by {abs(after - before)} minute"
    assert said in headline(advice).text


def test_a_range_never_begins_before_the_room_is_free_or_the_patient_is_there():
    early = {name: {"minutes": -300} for name in ("early", "ready_by")}
    seen = day(
        case("A", length=240, actual_start="08:00"),
        case("B", "12:00"),
        case("E", None, room="2", arrival="08:30", ready="11:00"),
        at="09:00",
        durations={"spread": 0},
        ranges={"last": early, "emergency": early},
    )
    starts = (
        with_clock_times(orlib.forecast(seen).starts).select("case", "early", "ready_by").rows()
    )
    assert starts == [("B", "12:00", "12:00"), ("E", "11:00", "11:00")]
    assert with_clock_times(orlib.risk(seen).starts)["early"].to_list() == ["12:00", "11:00"]
