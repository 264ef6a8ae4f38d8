"""The kinds of fault in `known/exports`, spelt otherwise; and what the libraries give."""

import datetime as dt
import io
from decimal import Decimal

import openpyxl
import polars as pl
import pytest

import orlib
from orlib.files.parsing.stamps import read_offset
from orlib.files.questions import is_a_case
from tests.files.exports import read

TIMES = ("room", "planned_start", "expected_duration", "actual_start", "actual_end")
HEADER = "Case,Room,Scheduled start,Booked minutes,In room,Out of room"


def first(cases, *columns):
    return cases.in_minutes.select(columns or TIMES).row(0)


def notes(cases, code):
    return " ".join(note for note in cases.notes if note.code == code)


def refusal(content, **options):
    with pytest.raises(orlib.InputError) as raised:
        read(content, **options)
    return raised.value


@pytest.mark.parametrize(
    "header",
    [
        "OR_LOG_ID,OR_ROOM_NM,PROJ_START,SCHED_START_DTTM,EST_CASE_DUR,PT_IN_RM_TS,PT_OUT_RM_TS",
        "CaseKey,TheatreCode,x,PlannedTheatreEntry,AllocatedTime,ActualTheatreEntry,ActualTheatreExit",
        "Cas,Salle,x,Début prévu,Durée prévue,Entrée salle,Sortie salle",
        "Caso,Sala,x,Ora prevista,Durata prevista,Ingresso sala,Uscita sala",
        "Fallnr,Operationssaal,x,Planbeginn,Plandauer,Saaleintrittszeit,Saalaustrittszeit",
        "case,ZZ_ROOM,x,ZZ_SCHED_START,ZZ_SCHED_DUR,ZZ_IN_ROOM,ZZ_OUT_ROOM",
    ],
)
def test_a_header_is_read_by_its_words(header):
    assert first(read(f"{header}\nA,1,,08:00,90,08:05,09:50")) == ("1", 480, 90, 485, 590)


def test_times_of_another_place_are_not_taken_and_get_a_note():
    cases = read(
        "Room,Scheduled start,Booked minutes,PACU in,Anesthesia start\n1,08:00,90,10:00,07:50"
    )
    assert first(cases) == ("1", 480, 90, None, None)
    assert 'looking like times: "PACU in" and "Anesthesia start"' in notes(cases, "unread column")


@pytest.mark.parametrize(
    ("values", "length", "booked_at"),
    [("90,", 90, None), ("2026-03-01 14:07,45", 45, -593)],
)
def test_the_values_decide_what_booked_means(values, length, booked_at):
    other = "Note" if booked_at is None else "Duration"
    cases = read(f"Date,Room,Scheduled start,Booked,{other}\n2026-03-02,1,08:00,{values}")
    assert first(cases, "expected_duration", "booked_at") == (length, booked_at)


def test_dates_under_an_unknown_header_are_the_days_but_birthdays_are_not():
    rows = [
        f"1,{hour}:00,60,2026-03-0{day},19{50 + 3 * hour}-01-0{day}"
        for day in (2, 3)
        for hour in (8, 9)
    ]
    cases = read("\n".join(["Room,Scheduled start,Booked minutes,Päivä,Syntynyt", *rows]))
    assert [date.day for date in cases.dates] == [2, 3]
    assert 'looking like dates: "Syntynyt"' in notes(cases, "unread column")


@pytest.mark.parametrize(
    "stamp",
    [
        "16MAR26:14:05",
        "16mar2026:14:05:00.000",
        "16-MAR-26 02.05.00 PM",
        "2026-03-16-14.05.00.000000",
        "20260316140500",
        "20260316T1405",
        "20260316140500+0100",
        "MAR 16, 2026@1405",
        "2026年3月16日 14時05分",
        "16 de marzo de 2026 14:05",
        "2026-03-16T14:05-05:00",
    ],
)
def test_a_stamp(stamp):
    cases = read(f'Room,Scheduled start,Booked minutes\n1,"{stamp}",90')
    assert first(cases, "date", "planned_start") == (dt.date(2026, 3, 16), 845)


@pytest.mark.parametrize(
    "empty",
    [
        "1753-01-01 00:00:00.000",
        "0001-01-01T00:00:00",
        "30/12/1899 00:00",
        "9999-12-31 23:59:59",
        "1/1/1900 12:00:00 AM",
        "00000000",
    ],
)
def test_a_databases_empty_stamp_is_blank(empty):
    cases = read(f"{HEADER}\nA,1,2026-03-16 08:00,90,{empty},{empty}")
    assert first(cases) == ("1", 480, 90, None, None)


def test_among_stamps_a_bare_date_is_midnight():
    cases = read(
        f"{HEADER}\nA,1,2026-03-16 22:00,90,2026-03-16 22:00,2026-03-17\nB,1,2026-03-16 "
        "08:00,9,2026-03-16 08:00,2026-03-16 09:00"
    )
    assert first(cases, "actual_end") == (1440,)


def workbook(rows, form, epoch=None):
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch or book.epoch
    for row in rows:
        book.active.append(row)
    for cell in book.active["B"][1:]:
        cell.number_format = form
    book.save(saved)
    return saved.getvalue()


def test_a_workbooks_time_past_midnight():
    rows = [["room", "planned_start", "expected_duration"], [1, 25 / 24, 60], [1, 8 / 24, 60]]
    assert read(workbook(rows, "hh:mm")).in_minutes["planned_start"].to_list() == [1500, 480]


def test_a_1904_workbooks_date_that_has_lost_its_format():
    serial = (dt.date(2026, 3, 16) - dt.date(1904, 1, 1)).days
    rows = [["room", "date", "planned_start", "expected_duration"], [1, serial, "08:00", 60]]
    assert read(workbook(rows, "General", dt.datetime(1904, 1, 1))).dates == (dt.date(2026, 3, 16),)


@pytest.mark.parametrize(
    "stamp", ["2026-03-16T07:00:00Z", dt.datetime(2026, 3, 16, 7, tzinfo=dt.UTC)]
)
def test_utc_is_turned_into_the_hospitals_time_or_else_asked_about(stamp):
    frame = pl.DataFrame({"room": 1, "planned_start": stamp, "expected_duration": 60})
    amsterdam = orlib.Hospital().replace(day={"time_zone": "Europe/Amsterdam"})
    assert first(orlib.read_cases(frame, amsterdam), "planned_start") == (480,)
    with pytest.raises(orlib.InputError, match="Set time_zone"):
        orlib.read_cases(frame)


def test_a_zone_moves_the_date_too_and_gives_real_minutes_when_clocks_change():
    hospital = orlib.Hospital().replace(day={"time_zone": "Europe/Amsterdam"})
    utc = read(f"{HEADER}\nA,1,2026-03-16T23:30Z,60,,", hospital=hospital)
    assert first(utc, "date", "planned_start") == (dt.date(2026, 3, 17), 30)
    local = read(
        f"{HEADER}\nA,1,2026-03-29 01:30,60,2026-03-29 01:30,2026-03-29 03:30", hospital=hospital
    )
    assert first(local, "actual_start", "actual_end") == (90, 150)


@pytest.mark.parametrize("length", [Decimal("90.000"), dt.timedelta(minutes=89, seconds=59)])
def test_parquets_decimals_and_durations(length):
    frame = pl.DataFrame(
        {"room": [Decimal("3.0000000000")], "planned_start": "08:00", "expected_duration": [length]}
    )
    frame.write_parquet(saved := io.BytesIO())
    assert first(read(saved.getvalue()))[:3] == ("3", 480, 90)


def test_a_lists_own_frame_reads_back():
    cases = orlib.sample("large")[0]
    assert orlib.read_cases(cases.frame).frame.equals(cases.frame)


@pytest.mark.parametrize(
    ("header", "cell", "classes", "within"),
    [
        ("NCEPOD", "Urgent", {}, 360),
        ("Urgency", "2B. Urgent (6-18 hours)", {}, 1080),
        ("Priority", "N1", {}, 60),
        ("Urgency", "cat 1", {"Cat 1": 45}, 45),
        ("NCEPOD", "Urgent", {"urgent": 1440}, 1440),
        ("Urgency", "Urgent", {}, None),
    ],
)
def test_an_urgency_class_gives_a_deadline_and_says_so(header, cell, classes, within):
    hospital = orlib.Hospital().replace(urgency=classes)
    cases = read(
        f"Room,Scheduled start,Booked minutes,{header},Arrival\n1,,60,{cell},09:00",
        hospital=hospital,
    )
    assert first(cases, "emergency", "deadline") == (True, within and 540 + within)
    assert bool(notes(cases, "urgency")) == bool(within)


def test_a_case_to_follow_leaves_a_turnover_and_needs_one_before_it():
    hospital = orlib.Hospital().replace(day={"turnover": 10})
    rows = "Room,Scheduled start,Booked minutes\n1,08:00,60\n{},to follow,30"
    assert read(rows.format(1), hospital=hospital).in_minutes["planned_start"].to_list() == [
        480,
        550,
    ]
    assert "no case to follow (row 3" in str(refusal(rows.format(2)))


def test_a_site_that_is_a_part_of_the_body_leaves_the_rooms_alone():
    cases = read("Site,Room,Scheduled start,Booked minutes\nLeft knee,1,08:00,60\nHip,1,09:00,60")
    assert cases.in_minutes["room"].to_list() == ["1", "1"]


def test_an_event_at_two_times_is_refused():
    events = [("Planned start", "08:00"), ("Planned end", "09:00"), ("Planned end", "09:30")]
    content = "Case,Room,What,When\n" + "".join(
        f"A,1,{what},2026-03-02 {at}\n" for what, at in events
    )
    assert "this event twice, at different times (row 4)" in str(refusal(content))


def test_a_row_of_cases_is_never_shown_as_headers():
    error = refusal(
        "Jansen,1950-01-15,1,08:00,90\nVos,1962-07-03,1,09:45,45", columns={"room": "OK"}
    )
    assert "Jansen" not in f"{error} {error.faults}"


@pytest.mark.parametrize("text", ["", "# only a comment\n"])
def test_an_empty_hospital_file_is_refused(text):
    with pytest.raises(orlib.InputError, match="it has no settings"):
        orlib.read_hospital(io.BytesIO(text.encode()))


def test_a_choice_in_the_hospital_file_may_be_in_any_case():
    hospital = orlib.read_hospital(
        io.BytesIO(b'[assistants]\novertime = "BUSY"\n[weekdays]\nThu = { open = "9:00" }')
    )
    assert (hospital.assistants.overtime, hospital.weekdays["thursday"].open) == ("busy", 540)


def test_summer_time_in_america_is_an_hour_ahead():
    assert [read_offset(f"08:00 {zone}") for zone in ("est", "edt", "pdt")] == [-300, -240, -420]


def test_a_row_with_a_date_is_a_header_only_if_it_has_three_known_words():
    assert is_a_case(["Room", "Surgeon", "2026-03-02"])
    assert not is_a_case(["Room", "Surgeon", "Planned start", "2026-03-02"])


def test_one_event_word_in_a_column_does_not_make_a_log_of_events():
    rows = (f"{name},{name},Wheels in,2026-03-02 08:00,60" for name in "AB")
    cases = read("\n".join(["Case,Room,Last seen,Scheduled start,Booked minutes", *rows]))
    assert cases.in_minutes.select("planned_start", "actual_start").rows() == [(480, None)] * 2
