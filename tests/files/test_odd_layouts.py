"""Kinds of export that were once misread or refused, each with its right values."""

import io
import re

import pytest

import orlib
from tests.builders import KNOWN
from tests.files.blind import blind_list, pasted, verdict
from tests.files.exports import read

PLAN = "Case,Date,Room,Scheduled Start,Booked Minutes"
# Each case's room, and its entry, incision, closure and exit.
LOG = [
    (1, "08:07", "08:26", "09:16", "09:27"),
    (1, "09:43", "10:01", "11:32", "11:41"),
    (1, "11:58", "12:14", "12:53", "13:04"),
    (2, "08:33", "08:52", "10:21", "10:29"),
    (2, "10:48", "11:06", "11:49", "11:58"),
    (2, "12:17", "12:33", "14:02", "14:13"),
]


def log(header, days=(16, 17)):
    rows = (f"2026-03-{day},{','.join(map(str, case))}" for day in days for case in LOG)
    return "\n".join([header, *rows])


def values(content, *names, **options):
    return read(content, **options).in_minutes.select(names).rows()


def several(*contents):
    return orlib.read_cases([io.BytesIO(content.encode()) for content in contents])


@pytest.mark.parametrize(
    "times",
    [
        "Door1,Surgery Start,Surgery End,Door2",
        "Pt Arrived Rm,Start Time,End Time,Pt Departed Rm",
        "AankomstOK,StartOperatie,EindeOperatie,VertrekOK",
        "Patient im Saal,Schnitt,Naht,Patient verlässt Saal",
    ],
)
def test_entry_and_exit_win_over_the_surgeons_times(times):
    assert values(log(f"Date,Room,{times}"), "actual_start", "actual_end")[0] == (487, 567)


@pytest.mark.parametrize(
    "times",
    [
        "Ingreso,Inicio,Termino,Egreso",
        "Wheeled To Room,Actual Start,Actual End,Wheeled From Room",
        "Zaalin,Operation Start,Operation End,Zaaluit",
    ],
)
def test_a_short_log_that_is_kept_to_five_minutes(times):
    content = re.sub(r"(?<=:\d)\d", "5", log(f"Date,Room,{times}", days=[16]))
    assert values(content, "planned_start", "actual_start", "actual_end")[0] == (None, 485, 565)


@pytest.mark.parametrize("header", ["Op Dt", "Päivä"])
def test_the_date_of_the_export_is_not_the_day_of_surgery(header):
    lines = log(f"{header},Room,In Room,Incision,Closure,Out of Room").splitlines()
    content = "\n".join([f"{lines[0]},Printed", *(f"{line},2026-04-20" for line in lines[1:])])
    assert [date.day for date in read(content).dates] == [16, 17]


def test_the_time_of_induction_is_not_its_length():
    content = log("Date,Room,In Room,Induction,Ausleitung,Out of Room")
    assert values(content, "induction", "reversal")[0] == (None, None)


def test_dates_without_a_header_are_pointed_out():
    notes = read(log(",Room,In Room,Incision,Closure,Out of Room")).notes
    assert any("Column 1 has dates but no header" in note for note in notes)


def test_an_entry_is_not_paired_with_the_closure_unasked():
    with pytest.raises(orlib.InputError, match='"actual_end": "Gone"'):
        read(log("Date,Room,In Room,Incision,Surgery End,Gone"))


def test_the_stay_in_recovery_is_not_taken_for_the_case():
    assert verdict(*blind_list(5017)) == "read"


def test_a_doubtful_plan_beside_a_log_gets_flags_that_read_it():
    rows = "1,08:00,90,08:07,09:41\n1,09:45,45,09:58,11:07\n"
    rows += "1,10:45,120,11:23,13:11\n1,13:00,60,13:22,14:09"
    content = f"Room,Kezdés,Időtartam,In Room,Out of Room\n{rows}"
    with pytest.raises(orlib.InputError) as asked:
        read(content)
    columns = pasted(asked.value)
    assert values(content, "planned_start", "expected_duration", columns=columns)[0] == (480, 90)


@pytest.mark.parametrize("header", ["Into Theatre Date", "TCI Date"])
def test_the_date_of_listing_is_not_the_day_of_surgery(header):
    rows = (f"2026-01-{10 + n},2026-03-{16 + n // 3},1,{8 + n}:00,60" for n in range(6))
    content = "\n".join([f"Listed Date,{header},Room,Scheduled Start,Booked Minutes", *rows])
    assert [str(date) for date in read(content).dates] == ["2026-03-16", "2026-03-17"]


@pytest.mark.parametrize(
    "content",
    [
        "Room,Scheduled Start,Durata ore,Durata minuti\n1,08:05,2,20\n1,11:00,0,45",
        "Room,Scheduled Start,Varighet timer,Varighet min\n1,08:05,2,20\n1,11:00,0,45",
        "Room,Scheduled Start,EST_HH,EST_MM\n1,08:05,2,20\n1,11:00,0,45",
        "Room,Scheduled Start,Hrs,Mins\n1,08:05,2,20\n1,11:00,,45",
        "Room,Start Hour,Start Minute,Duration\n1,8,5,140\n1,11,0,45",
        "Room,Time,Case\n1,08:05-10:25,A\n1,11:00 - 11:45,B",
        "Room,Scheduled Start,Scheduled End\n1,080500,102500\n1,110000,114500",
    ],
)
def test_ways_to_write_a_start_and_a_length(content):
    assert values(content, "planned_start", "expected_duration") == [(485, 140), (660, 45)]


def test_a_count_beside_short_lengths_is_not_their_hours():
    content = "Room,Scheduled Start,Procedure Count,Procedure Minutes\n1,08:00,1,20\n1,09:00,2,45"
    assert values(content, "expected_duration") == [(20,), (45,)]


@pytest.mark.parametrize(
    ("date", "room"), [("Surgery date,2026-03-16", "Theatre {}"), ("16 March 2026,", "Room: OR {}")]
)
def test_dates_and_rooms_on_lines_above_their_cases(date, room):
    lines = date, room.format(1), "A,08:00,60", "B,09:00,60", room.format(2), "C,08:00,60"
    found = values("\n".join(["Case,Scheduled Start,Booked Minutes", *lines]), "date", "room")
    assert [(date.day, room[-1]) for date, room in found] == [(16, "1"), (16, "1"), (16, "2")]


def test_a_header_of_two_rows_is_found_in_an_unknown_language():
    header = "日付,部屋,実績,,,\n,,入室,執刀,縫合,退室"
    assert values(log(header), "actual_start", "actual_end")[0] == (487, 567)


@pytest.mark.parametrize(
    ("header", "elective"),
    [("Case Class", "Elective"), ("Spoedcode", "Electief"), ("緊急度", "予定"), ("Triage", "")],
)
def test_classes_that_grade_the_emergencies_get_the_table_to_fill_in(header, elective):
    rows = [f"C{n},2026-03-16,1,{8 + n}:00,60,{elective}" for n in range(4)]
    rows += ["E1,2026-03-16,2,,60,K1", "E2,2026-03-16,2,,60,K2"]
    notes = read("\n".join([f"{PLAN},{header}", *rows])).notes
    assert any("[urgency]" in note and '"K1" = ..., "K2" = ...' in note for note in notes)


@pytest.mark.parametrize(
    ("cell", "people"),
    [
        ("Dr Ruiz y Dra Vega", "Dr Ruiz; Dra Vega"),
        ("Alder with Birch", "Alder; Birch"),
        ("山田、佐藤", "山田; 佐藤"),
        ("Jo Alder, Al Birch", "Jo Alder; Al Birch"),
        ("Jo Alder, MD, Al Birch, MD", "Jo Alder, MD; Al Birch, MD"),
        ("Van Alder, Mary Jo", "Van Alder, Mary Jo"),
        ("Ortega y Gasset", "Ortega y Gasset"),
        ("Jo Alder, MD, FACS", "Jo Alder, MD, FACS"),
    ],
)
def test_the_people_in_a_surgeons_cell(cell, people):
    rows = f'A,2026-03-16,1,08:00,60,"{cell}"\nB,2026-03-16,1,09:00,60,Jo Alder'
    assert values(f"{PLAN},Surgeon\n{rows}", "surgeon")[0] == (people,)


@pytest.mark.parametrize(
    ("one", "other", "count"),
    [("Quirófano 1", "Quirofano 1", 1), ("1", "\u0661", 1), ("Sal Å", "Sal A", 2)],
)
def test_accents_and_other_digits_in_a_rooms_name(one, other, count):
    content = f"{PLAN}\nA,2026-03-16,{one},08:00,60\nB,2026-03-16,{other},09:00,60"
    assert len({*values(content, "room")}) == count


@pytest.mark.parametrize("nothing", ["NaN", "NAN", "inf", "(blank)"])
def test_what_a_program_writes_for_nothing_is_no_room(nothing):
    with pytest.raises(
        orlib.InputError, match=r"blank for an elective \(row 3.*skip_bad_rows=True"
    ):
        read(f"{PLAN}\nA,2026-03-16,1,08:00,60\nB,2026-03-16,{nothing},09:00,60")


@pytest.mark.parametrize("nothing", ["--:--", ":", "0"])
def test_an_empty_mask_is_no_time(nothing):
    rows = f"A,2026-03-16,1,08:00,60,08:05,09:00\nB,2026-03-16,1,09:00,60,{nothing},{nothing}"
    assert values(f"{PLAN},In Room,Out of Room\n{rows}", "actual_start") == [(485,), (None,)]


@pytest.mark.parametrize(
    "cancellations",
    [
        "Case,Date,Cancellation Reason\nB,2026-03-16,Unfit",
        "Case,Date,Status\nB,2026-03-16,Cancelled",
        "Case,Cancellation Reason\nB,Unfit",
    ],
)
def test_a_file_that_only_names_the_cancelled_cases(cancellations):
    cases = several(f"{PLAN}\nA,2026-03-16,1,08:00,60\nB,2026-03-16,1,09:00,45", cancellations)
    found = cases.in_minutes.select("case", "room", "expected_duration", "cancelled").rows()
    assert found == [("A", "1", 60, False), ("B", "1", 45, True)]


def test_files_share_the_spelling_of_a_room_and_one_may_be_empty():
    march, april = f"{PLAN}\nA,2026-03-16,OR-1,08:00,60", f"{PLAN}\nB,2026-04-16,OR 1,08:00,60"
    cases = several(march, april, f"{PLAN}\n")
    assert cases.in_minutes["room"].to_list() == ["OR 1", "OR 1"]
    assert any("has no cases" in note for note in cases.notes)


def test_a_slip_that_was_set_aside_reaches_the_days_report(run, tmp_path):
    cases = KNOWN / "real-days" / "one-slip-in-the-log.csv"
    run("report", cases, "--date", "2026-03-05", "--at", "hindsight", "-o", tmp_path / "day.html")
    assert "taken as unknown" in (tmp_path / "day.html").read_text("utf-8")
