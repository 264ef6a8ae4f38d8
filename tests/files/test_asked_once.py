"""The reader is right where the values settle it, and otherwise asks one question, once."""

import datetime as dt
import json

import pytest

import orlib
from orlib.files.remembering import remembered
from tests.builders import KNOWN
from tests.files.blind import pasted
from tests.files.exports import as_xlsx, read

PLAN = "Case,Room,Scheduled Start,Booked Minutes"
ODD = "Ref#,Op Dt,Loc,Sched,Est,T1,T2,Seen\n"
MORNING = ODD + (
    "A1,03/11/2026,Alder,07:30,45,07:31,,07:02\nA2,03/11/2026,Alder,08:30,90,,,07:41\n"
    "B1,03/11/2026,Birch,07:30,120,07:37,,06:58\nB2,03/11/2026,Birch,09:45,60,,,\n"
)


def column(content, name, **options):
    return read(content, **options).in_minutes[name].to_list()


def question(content, **options):
    with pytest.raises(orlib.InputError) as raised:
        read(content, **options)
    return raised.value


def confirmed(content, **answers):
    return remembered(orlib.Hospital(), read(content, **answers), is_confirmed=True)


def test_an_early_export_with_few_actual_times_is_asked_about():
    error = question(MORNING, day_first=True, columns={"expected_duration": "Est"})
    assert pasted(error)["actual_start"] == "T1"


def test_what_init_was_told_is_used_for_the_next_file_with_those_headers(run, tmp_path):
    (tmp_path / "today.csv").write_text(MORNING)
    flags = ["--column", "expected_duration=Est", "--column", "actual_start=T1", "--day-first"]
    flags += ["--column", "actual_end=T2"]
    assert run("init", "today.csv", *flags, "-o", "h.toml").status == 0
    hospital = orlib.read_hospital(tmp_path / "h.toml")
    later = read(
        MORNING.replace("03/11", "04/11").replace("07:31,", "07:31,08:20"), hospital=hospital
    )
    assert later.dates == (dt.date(2026, 11, 4),)
    assert later.in_minutes.select("actual_start", "actual_end").row(0) == (451, 500)
    assert not [note for note in later.notes if "Seen" in note]


def test_a_way_of_reading_is_not_used_for_another_export():
    told = {"expected_duration": "Est", "actual_start": "T1", "actual_end": "T2"}
    hospital = confirmed(MORNING, day_first=True, columns=told)
    other = f"{PLAN},Date\nA,1,08:00,60,03/04/2026"
    assert question(other, hospital=hospital).faults[0].code == "date order"


def test_the_sheet_and_the_encoding_are_remembered():
    rows = [PLAN.split(","), ["A", "1", "08:00", "60"]]
    book = as_xlsx({"Old": rows, "Now": [*rows, ["B", "2", "08:00", "60"]]})
    hospital = confirmed(book, sheet="now")
    assert len(read(book, hospital=hospital)) == 2
    assert len(read(as_xlsx({"Other": rows}), hospital=hospital)) == 1
    greek = f"{PLAN},Surgeon\nA,1,08:00,60,Νίκος".encode("cp1253")
    assert column(greek, "surgeon", hospital=confirmed(greek, encoding="cp1253")) == ["Νίκος"]


def test_one_header_cannot_be_two_times():
    told = {"actual_start": "T1", "actual_end": "T1", "expected_duration": "Est"}
    assert '"T1" is given for actual_start too' in str(question(MORNING, columns=told))


STATUSES = (
    "Case,Date,Room,Scheduled Start,Booked Minutes,In Room,Out of Room,{}\n"
    "A,2026-03-02,1,08:00,60,08:03,09:07,Selesai\nB,2026-03-02,1,09:15,60,,,Batal\n"
    "C,2026-03-03,1,08:00,60,08:02,,Proses\nD,2026-03-03,1,09:15,60,,,Menunggu\n"
)


@pytest.mark.parametrize("header", ["Status", "status_operasi", "Case State"])
def test_unknown_statuses_are_filled_in_as_far_as_the_values_allow(header):
    error = question(STATUSES.format(header))
    answers = dict(error.faults[0].answers)
    assert answers == {
        "Selesai": "goes ahead",
        "Batal": "cancelled",
        "Proses": "goes ahead",
        "Menunggu": "",
    }
    assert "--column" not in error.for_a_terminal
    hospital = orlib.Hospital().replace(statuses=answers | {"Menunggu": "goes ahead"})
    cancelled = column(STATUSES.format(header).upper(), "cancelled", hospital=hospital)
    assert cancelled == [False, True, False, False]


def test_the_hospitals_meaning_of_a_status_wins():
    hospital = orlib.Hospital().replace(statuses={"Rescheduled": "goes ahead"})
    assert column(f"{PLAN},Status\nA,1,08:00,60,Rescheduled", "cancelled", hospital=hospital) == [
        False
    ]


def test_a_status_of_the_patient_is_not_the_cases():
    content = f"{PLAN},Marital Status,ASA Status\nA,1,08:00,60,Single,II\nB,2,08:00,60,Wed,III"
    assert column(content, "cancelled") == [False, False]


def test_a_cancellation_under_any_header_is_read_or_asked_about():
    content = f"{PLAN},Xq\nA,1,08:00,60,{{}}\nB,1,09:00,60,Cancelled\nC,1,10:00,60,{{}}"
    assert column(content.format("Booked", "Booked"), "cancelled") == [False, True, False]
    assert pasted(question(content.format("Latex", "Diabetic"))) == {"status": "Xq"}


@pytest.mark.parametrize(
    ("name", "cells", "starts"),
    [("list_order", (3, 1, 2), [600, 480, 540]), ("cleaning", (15, 30, 15), [480, 555, 645])],
)
def test_a_column_that_moves_the_cases_of_a_block_is_asked_about(name, cells, starts):
    rows = (f"C{n},1,08:00,60,{cell},{60 + n}" for n, cell in enumerate(cells))
    content = "\n".join(["Case,Room,Block Start,Booked Minutes,Xq,Kg", *rows])
    assert pasted(question(content)) == {name: "Xq"}
    assert column(content, "planned_start", columns={name: "Xq"}) == starts
    assert column(content, "planned_start", columns={name: ""}) == [480, 540, 600]


def test_a_few_rows_do_not_make_a_room_of_a_doctor():
    rows = (f"{'Ash' if n < 3 else 'Elm'},{8 + n % 3}:00,60" for n in range(5))
    error = question("\n".join(["Xq,Scheduled Start,Booked Minutes", *rows]))
    assert error.faults[0].column == "room"


@pytest.mark.parametrize(
    "content",
    [
        "Room,In Room,Duration\n1,08:07,85\n1,09:51,42",
        "Room,Actual Start,Actual Duration (min)\n1,08:07,85\n1,09:51,42",
        f"{PLAN},Wheels In,Actual Minutes\nA,1,08:00,60,08:07,85\nB,1,09:15,60,09:51,42",
    ],
)
def test_a_start_with_an_actual_length_has_an_end(content):
    assert column(content, "actual_end") == [572, 633]


@pytest.mark.parametrize(
    ("headers", "cells"),
    [("Year,Month,Day", "2026,3,4"), ("Tag,Monat,Jahr", "4,März,26"), ("MM,DD,YYYY", "03,04,2026")],
)
def test_a_date_in_three_columns(headers, cells):
    content = f"{headers},{PLAN}\n{cells},A,1,08:00,60\n{cells},B,2,08:00,60"
    assert read(content).dates == (dt.date(2026, 3, 4),)


def test_dates_and_rooms_that_are_not_filled_down():
    rows = "2026-03-02,A,1,08:00,60\n,B,,09:00,60\n,C,2,08:00,60\n"
    rows += "2026-03-03,D,2,08:00,60\n,E,,09:00,60"
    found = read(f"Date,{PLAN}\n{rows}").in_minutes.select("date", "room").rows()
    assert [(date.day, room) for date, room in found] == [
        *((2, "1"), (2, "1"), (2, "2"), (3, "2"), (3, "2"))
    ]


def test_an_elective_without_a_start_stops_only_its_own_day():
    rows = "2026-03-02,A,1,08:00,60,no\n2026-03-03,B,1,08:00,60,no\n2026-03-03,C,1,,60,no"
    cases = read(f"Date,{PLAN},Emergency\n{rows}")
    assert len(orlib.view(cases, date="2026-03-02").cases) == 1
    with pytest.raises(orlib.InputError, match=r'blank for an elective \(row 4: "C"\)'):
        orlib.view(cases, date="2026-03-03")


def test_a_repeated_number_is_another_visit_only_after_the_first_has_ended():
    log = "Case,Room,In Room,Out of Room\nA,1,08:05,09:40\nA,2,{},14:05"
    assert column(log.format("13:10"), "case") == ["A", "A (2)"]
    assert "repeated within a day" in str(question(log.format("09:10")))


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        ('[{"name": "Secret"}]', "JSON"),
        ('<Bundle xmlns="http://hl7.org/fhir"><name value="Secret"/></Bundle>', "FHIR"),
        ("\x0bMSH|^~\\&|X\rPID|1||Secret", "HL7"),
        ("BEGIN:VCALENDAR\nSUMMARY:Secret", "calendar"),
    ],
)
def test_a_file_that_is_no_table_is_named_and_not_quoted(content, kind):
    said = str(question(content))
    assert kind in said and "Secret" not in said


def test_a_time_past_midnight_in_a_workbook_that_counts_from_1904():
    cases = orlib.read_cases(KNOWN / "late-1904.xlsx")
    assert 25 * 60 + 30 in {*cases.in_minutes["actual_end"], *cases.in_minutes["planned_start"]}


def test_python_is_asked_in_its_own_terms():
    error = question(MORNING.replace("T1", "T'1 $x"), day_first=True)
    offered = str(error).partition("If it is right, add columns=")[2].partition(" or begin")[0]
    assert "--" not in str(error) and json.loads(offered) == pasted(error)


def test_every_question_comes_at_once():
    rows = MORNING.replace("Seen", "Status").replace("07:41", "Tunda").replace("07:02", "Tunda")
    error = question(rows.replace("06:58", "Tunda"))
    assert {"missing column", "date order", "unknown status"} <= {f.code for f in error.faults}


def test_a_cell_of_two_lines_does_not_change_what_the_columns_are():
    content = (KNOWN / "exports" / "status-header-with-suffix.csv").read_text("utf-8")
    broken = content.replace("Urologie", '"Uro\nlogie"')
    assert column(broken, "actual_end") == column(content, "actual_end")
