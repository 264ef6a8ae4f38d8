"""Each control does what its label says."""

import io
import json
import re

import openpyxl
import pytest
from ipywidgets import IntProgress

import orlib
from orlib.model.frames import with_clock_times
from orlib.widgets import Workbench, panel
from tests.builders import case, hospital, times
from tests.files.exports import HEADER, ROWS, as_csv
from tests.workspace.controls import (
    choose,
    control,
    downloaded,
    on_the_board,
    parts,
    press,
    settle,
    text,
    upload,
)
from tests.workspace.lists import first_days, queue, with_rows


def test_a_pin_moves_nothing(sample):
    standing = sample.day.standing
    sample.pin("C01-30")
    assert sample.day.standing == standing


@pytest.mark.parametrize("name", ["C01-30", "C01-23", "C01-20"])
@pytest.mark.long
def test_the_boards_pin_moves_nothing_on_the_board(sample, name):
    shown = panel("day", sample)
    before = on_the_board(text(shown))
    choose(shown, name)
    control(shown, "Pin").click()
    assert sample.day.by_id[name].pin and on_the_board(text(shown)) == before


def test_advice_does_not_delay_a_pinned_case(sample):
    sample.pick(date="2026-03-04")
    sample.pin("C03-38")
    shown = panel("day", sample)
    before = on_the_board(text(shown))["C03-38"]
    sample.accept("advice")
    assert on_the_board(text(shown))["C03-38"] <= before


def test_a_drag_that_delays_a_pinned_case_warns_first(small):
    small.pin("B")
    with pytest.raises(orlib.InputError, match="B would start later"):
        small.put("C", 1, 1)
    small.put("C", 1, 1, anyway=True)
    assert queue(small.day, 1) == ["C", "B"]


def test_advice_leaves_a_dragged_case_where_it_was_put(sample):
    sample.put("C01-42", 9, 1)
    for at in ("10:00", "10:20", "10:40"):
        sample.pick(at=at)
        sample.accept("advice")
        assert queue(sample.day, 9)[0] == "C01-42"


def test_calls_have_the_boards_times_and_everyone_who_is_delayed(sample):
    sample.tick_off()
    shown = panel("day", sample)
    before = on_the_board(text(shown))
    sample.put("C01-15", 7, 1)
    board, calls = on_the_board(text(shown)), with_clock_times(sample.calls)
    assert {name: board[name] for name in calls["case"]} == {
        name: (room, start) for name, room, start in calls.select("case", "room", "start").rows()
    }
    assert before["C01-31"][1] < "12:00" < "13:00" < board["C01-31"][1]
    assert {"C01-15", "C01-30", "C01-31", "C01-32"} <= set(calls["case"])
    assert all(call.partition(" Tell")[0] in text(shown) for call in calls["call"])


def test_a_call_names_both_rooms_the_surgeon_and_the_anaesthetists(small):
    small.set_hospital(outcome={"room_change": 0.3})
    small.put("C", 2, 1)
    assert small.calls["call"][0] == (
        "C moves from room 1 to room 2, and goes next, at about 11:30. Tell the ward, holding, "
        "room 1, room 2, surgeon Sc, anaesthetist An1 and anaesthetist An2."
    )


def test_a_call_names_no_room_that_never_had_the_case(small):
    small.add_emergency("E", expected_duration=30)
    assert "has no room yet" in small.calls["call"][0]
    small.put("E", 1, 3)
    assert "room 2" not in small.calls.filter(case="E")["call"][0]


def test_a_call_stays_until_it_is_ticked_off_and_goes_with_its_cause(small):
    shown = panel("day", small)
    small.cancel("C")
    small.restore("C")
    assert small.calls.is_empty()
    small.cancel("C")
    small.extend("D", 5)
    small.pick(at="10:10")
    press(shown, "tick off", "C")
    assert small.calls.is_empty()
    press(shown, "put back", "C")
    assert small.calls["call"][0].startswith("C is cancelled. Tell the patient")
    small.tick_off("C")
    small.undo()
    small.undo()
    assert small.calls["call"][0].startswith("C goes ahead after all")
    with pytest.raises(orlib.InputError, match='No call about "D"'):
        small.tick_off("D")


def test_an_emergency_that_is_undone_after_its_call_needs_another(small):
    small.place("E", expected_duration=30)
    small.tick_off()
    small.undo()
    assert small.calls.filter(case="E")["call"][0].startswith("E is no longer on the list")


@pytest.fixture
def advised():
    """A day on which several changes are advised."""
    space = orlib.Workspace()
    space.pick(date="2026-03-18", at="10:00")
    assert len(space.advise().evidence.steps) > 1
    return space


def test_one_change_is_taken_without_the_others(advised):
    *others, (last, *_) = advised.advise().evidence.steps
    before = advised.day.by_id
    press(panel("day", advised), "take", last.case)
    after = advised.day.by_id
    assert (after[last.case].room, after[last.case].announced) == (last.room, last.start)
    assert all(
        after[step[0].case].case.announced == before[step[0].case].announced for step in others
    )


@pytest.mark.parametrize("date", range(6))
@pytest.mark.long
def test_all_changes_together_give_the_day_that_was_promised(date):
    space = orlib.Workspace(*orlib.sample("large"))
    space.pick(date=space.cases.dates[date], at="11:00")
    advice = space.advise()
    space.accept("advice")
    assert space.day.standing == advice.schedule.starts
    assert {op.id: op.room for op in space.day.waiting} == {
        op.id: op.room for op in advice.schedule.day.waiting
    }


def test_a_refused_change_stays_away_until_its_case_changes(advised, tmp_path):
    listed, change = advised.cases, advised.advise().changes[0]

    def is_advised(space):
        firsts = (step[0] for step in space.advise().evidence.steps)
        return any((first.case, first.room) == (change.case, change.room) for first in firsts)

    press(panel("day", advised), "refuse", change.case, "no C-arm there")
    assert advised.log["cases"][-1] == f"{change.case} (no C-arm there)"
    advised.pick(at="10:01")
    assert not is_advised(advised)
    assert not is_advised(orlib.Workspace.open(advised.save(tmp_path / "saved.json")))
    advised.pick(at="10:00")
    longer = {"expected_duration": advised.day.by_id[change.case].length + 1}
    advised.update(with_rows(listed, date=advised.day.date, **{change.case: longer}))
    assert is_advised(advised)


def test_a_card_that_is_out_of_date_does_nothing(advised):
    shown, first = panel("day", advised), advised.advise().changes[0].case
    text(shown)
    cards = next(part for part in parts(shown) if "take all" in getattr(part, "html", ""))
    cards.press("take", first)
    cards.press("take all")
    assert len(advised.log) == 1 and "has just changed" in cards._panel._message.value


def test_a_room_is_not_on_time_while_a_later_patient_is_late(small):
    small.extend("B", 180)
    lane = re.search(r'data-room="1">(.*?)class="track"', text(panel("day", small)))[1]
    assert re.search(r"[23] h \d\d late", lane)


def test_a_double_click_decides_once(sample):
    sample.pick(room=3, certain=True)
    shown = panel("one-day", sample)
    sample.preview("option 2")
    control(shown, "Accept option 2").click()
    button = control(shown, "Accept it anyway")
    button.click()
    button.click()
    (decision,) = sample.log["decision"]
    assert decision.startswith("Accepted option 2 for room 3")


def test_taking_no_advice_logs_nothing(small):
    assert not small.advise().changes
    small.accept("advice")
    assert small.log.is_empty()


def test_a_blank_curve_is_the_default(sample):
    shown = panel("hospital", sample)
    control(shown, "Settings of").value = "What each harm costs"
    control(shown, "Which").value = "ward.penalty"
    control(shown, "Its steps").value = "nothing"
    assert sample.hospital.ward.penalty(100) == 0
    control(shown, "Its steps").value = ""
    assert sample.hospital.ward == orlib.Hospital().ward


@pytest.mark.parametrize(
    "tables",
    [{"day": {"close": "07:00"}}, {"rooms": {"1": {"close": "07:00"}}}],
)
def test_a_room_cannot_close_before_an_opening_that_was_assumed(listed, tables):
    with pytest.raises(orlib.InputError, match="before the start at 08:00"):
        orlib.Workspace(listed).set_hospital(**tables)


@pytest.mark.parametrize("column", ["surgeon", "actual end", "cancelled", "date"])
def test_a_column_can_be_turned_off(sample, column):
    shown = panel("files", sample)
    upload(shown, "export.csv", as_csv())
    control(shown, f"{column} is").value = "(none)"
    control(shown, "Read it again").click()
    assert control(shown, f"{column} is").value == "(none)"
    assert column.replace(" ", "_") not in sample.cases.origin.headers


def test_a_chart_of_the_department_follows_a_slider(sample):
    sample.pick(date="2026-03-04", at="12:00", known_ends=True)
    sample.solve()
    chart, sliders = panel("gantt", sample), panel("priorities", sample)
    control(sliders, "recovery").value = 1.5
    settle("orlib-search")
    sample.preview("optimum")
    drawn = {
        one["case"]: one["start"] for one in json.loads(chart._chart.figure)["handles"]["cases"]
    }
    assert drawn.items() <= sample.shown.starts.items()
    assert sample.shown.total == pytest.approx(orlib.solve(sample.day).total)


def test_the_days_screen_restores_a_cancelled_case(small):
    shown = panel("day", small)
    small.cancel("C")
    assert re.search(r'Cancelled</b><button[^>]*data-case="C"', text(shown))
    choose(shown, "C")
    control(shown, "Restore it").click()
    assert times(small.day)["C"] == "11:30"


def test_the_data_screen_fits_a_hospital_as_init_does(sample, tmp_path):
    shown, history = panel("files", sample), orlib.write_cases(first_days(5), tmp_path / "h.csv")
    upload(shown, history.name, history.read_bytes())
    assert "h.csv is read and in use" in text(shown)
    bar, stages = next(part for part in parts(shown) if isinstance(part, IntProgress)), []
    bar.observe(lambda change: stages.append((change["new"], bar.layout.display)), "value")
    control(shown, "Fit the hospital to this list").click()
    settle("orlib-fit")
    assert stages[:2] == [(1, None), (2, None)] and bar.layout.display == "none"
    assert "is fitted" in text(shown)
    assert sample.hospital == orlib.init(history, tmp_path / "fit.toml")
    assert downloaded(shown, "Download the settings") == (tmp_path / "fit.toml").read_bytes()


def test_mapping_one_column_leaves_the_others_as_they_were_shown(sample):
    shown = panel("files", sample)
    upload(shown, "odd.csv", "Nr;Zaal;Begin;Duur;Xa;Xb\nA;1;08:00;60;08:05;09:00\n")
    control(shown, "actual start is").value = "Xa"
    assert control(shown, "planned start is").value == "Begin"


def test_a_deadline_and_a_cancellation_can_be_mapped(sample):
    shown = panel("files", sample)
    rows = "A,1,08:00,60,,no\nB,1,09:00,60,,yes\nE,1,,30,11:00,no\n"
    upload(shown, "export.csv", f"case,room,planned_start,expected_duration,Xa,Xb\n{rows}")
    control(shown, "deadline is").value, control(shown, "cancelled is").value = "Xa", "Xb"
    control(shown, "Read it again").click()
    assert [(c.cancelled, c.deadline) for c in sample.day.cases[1:]] == [(True, None), (False, 660)]


def test_the_form_stays_for_a_workbook_of_two_sheets(sample):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for sheet, rows in ((book.active, ROWS[:1]), (book.create_sheet("April"), ROWS[3:])):
        for row in (HEADER, *rows):
            sheet.append(row)
    book.save(content)
    shown = panel("files", sample)
    upload(shown, "two.xlsx", content.getvalue())
    assert "Choose it below" in text(shown)
    control(shown, "Sheet").value = "April"
    assert control(shown, "room is").value == "room"
    control(shown, "Read it again").click()
    assert [case.id for case in sample.day.cases] == ["A4"]


def test_mapping_a_column_does_not_make_the_form_of_two_sheets_vanish(sample):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for sheet, name in ((book.active, "A"), (book.create_sheet("April"), "B")):
        sheet.append(["Aa", "Bb", "Cc", "Dd"])
        sheet.append([name, "1", "08:00", "60"])
    book.save(content)
    shown = panel("files", sample)
    upload(shown, "two.xlsx", content.getvalue())
    columns = {"case": "Aa", "room": "Bb", "planned start": "Cc", "expected duration": "Dd"}
    for column, header in columns.items():
        control(shown, f"{column} is").value = header
    control(shown, "Sheet").value = "April"
    control(shown, "planned start is").value = "(none)"
    control(shown, "planned start is").value = "Cc"  # It was only a guess so far.
    control(shown, "Read it again").click()
    assert [case.id for case in sample.day.cases] == ["B"]


def test_no_page_has_an_hour_past_23():
    night = [
        case("A", "20:00", 240, actual_start="21:00"),
        case("E", None, 90, arrival="22:00", deadline="25:30"),
    ]
    space = orlib.Workspace(orlib.CaseList.of(night), hospital())
    space.pick(at="24:10")
    space.put("E", 1, 1)
    for screen in ("day", "workshop"):
        shown = Workbench(space, screen=screen)
        choose(shown, "E")
        page = text(shown) + downloaded(shown, "Report").decode().partition("About this")[0]
        assert "01:30 next day" in page and not re.search(r"\b(2[4-9]|[34]\d):\d\d\b", page)
    assert control(shown, "Time").value == "00:10"
    control(shown, "Time").value = "00:40"
    assert space.day.at_text == "24:40"


def test_an_error_uses_the_words_of_the_page(small):
    shown = Workbench(small)
    control(shown, "Time").value = "25:99"
    assert '"25:99" is not a time. Write a time such as 10:00' in text(shown)
    control(shown, "+ Emergency").click()
    for typed in ("", "soon"):
        control(shown, "Minutes").value = typed
        control(shown, "Find it a place").click()
        (error,) = re.findall(r"That did not work</b><ul><li>([^<]*)", text(shown._day))
        assert error.startswith("length") and "_" not in error
