"""A file as people really save it gives the clean list."""

import datetime as dt
import io
import random

import openpyxl
import polars as pl
import pytest

import orlib
from tests.files.exports import (
    CLEAN,
    HEADER,
    ROWS,
    as_csv,
    as_ods,
    as_xls,
    as_xlsx,
    cases_of,
    changed,
    read,
    renamed,
)

TEXT = as_csv()


def test_the_clean_list():
    columns = (
        "case",
        "date",
        "planned_start",
        "expected_duration",
        "actual_end",
        "emergency",
        "cancelled",
    )
    assert [tuple(row[name] for name in columns) for row in CLEAN] == [
        ("007", dt.date(2026, 3, 16), 485, 90, 585, False, False),
        ("A2", dt.date(2026, 3, 16), 810, 45, None, False, True),
        ("A3", dt.date(2026, 3, 16), None, 120, 1510, True, False),
        ("A4", dt.date(2026, 4, 2), 540, 60, None, False, False),
    ]


LAYOUTS = {
    **{
        name: TEXT.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    **{f"separator {s!r}": as_csv(separator=s) for s in ";\t|"},
    **{f"ending {e!r}": as_csv(ending=e) for e in ("\r\n", "\r")},
    "sep line": "sep=;\n" + as_csv(separator=";"),
    "titles": f'Theatre list, "week 12\nPrinted 16/03/2026\n\n{TEXT}',
    "empty rows": as_csv([ROWS[0], [], [""] * 10, *ROWS[1:], []]),
    "empty columns": as_csv([["", *row, ""] for row in ROWS], ["", *HEADER, ""]),
    "totals": as_csv([*ROWS, ["Total", "", "", "", "315", "", "", "", "", ""]]),
    "header again": as_csv([*ROWS[:2], HEADER, *ROWS[2:]]),
    "padding": as_csv(
        [[f" {cell}\xa0" for cell in row] for row in ROWS], [f" {h} " for h in HEADER]
    ),
    "row order": as_csv(ROWS[::-1]),
    "column order": as_csv([row[::-1] for row in ROWS], HEADER[::-1]),
    "other columns": as_csv([[*row, "Jo\nDoe"] for row in ROWS], [*HEADER, "Patient"]),
    "placeholders": as_csv([[cell or "NULL" for cell in row] for row in ROWS]),
    "xlsx": as_xlsx({"list": [HEADER, *ROWS]}),
    "xls": as_xls([HEADER, *changed(room=[1.0, 1.0, 2.0, 2.0])]),
    "ods": as_ods([HEADER, *ROWS]),
    "ods merged": as_ods([HEADER, *ROWS], merged_down=[(1, 2)]),
    "sheets": as_xlsx({"notes": [["Read me"]], "list": [["March"], [], HEADER, *ROWS]}),
    "merged": as_xlsx({"list": [HEADER, *ROWS]}, merges=["B2:B4", "C2:C3", "C4:C5"]),
    "real cells beside text": as_xlsx(
        {
            "list": [
                HEADER,
                *changed(
                    date=[
                        dt.date(2026, 3, 16),
                        "16 March 2026",
                        dt.datetime(2026, 3, 16),
                        "2026-04-02",
                    ],
                    room=[1.0, "1", 2, 2.0],
                    planned_start=[dt.time(8, 5), "1:30 PM", "", dt.datetime(2026, 4, 2, 9)],
                    expected_duration=[dt.timedelta(minutes=90), 45, dt.time(2), "60"],
                    emergency=[False, 0, True, "no"],
                ),
            ]
        }
    ),
}


@pytest.mark.parametrize("content", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(content):
    assert cases_of(content) == CLEAN


@pytest.mark.parametrize(
    "header",
    [
        [name.upper().replace("_", " ") for name in HEADER],
        [
            "Case #",
            "Surgery Date",
            "OR",
            "Scheduled Start",
            "Booked Time (min)",
            "Wheels In",
            "Wheels Out",
            "Emergency?",
            "Canceled",
            "Primary Surgeon",
        ],
        [
            "Case No.",
            "Date",
            "Theatre",
            "PlannedStartTime",
            "Est. duration [mins]",
            "Into theatre",
            "Out of theatre",
            "Emergency (Y/N)",
            "Cancelled",
            "Consultant",
        ],
        [
            "Casusnummer",
            "Datum",
            "OK",
            "Geplande starttijd",
            "Geplande duur",
            "Patiënt op OK",
            "Patiënt van OK",
            "Spoed",
            "Geannuleerd",
            "Chirurg",
        ],
        [
            "Fall-Nr.",
            "OP-Datum",
            "Saal",
            "Geplanter Beginn",
            "Geplante Dauer (Min.)",
            "Saal ein",
            "Saal aus",
            "Notfall",
            "Abgesagt",
            "Operateur",
        ],
    ],
    ids=lambda header: header[3],
)
def test_headers(header):
    assert cases_of(as_csv(header=header)) == CLEAN


def test_time_in_the_room_wins_over_procedure_time():
    header = [*renamed(actual_start="Wheels In"), "Procedure Start"]
    assert cases_of(as_csv([[*row, "12:34"] for row in ROWS], header)) == CLEAN


@pytest.mark.parametrize(
    "columns",
    [
        {"planned_start": ["8:05", "13:30:00", "", "9:00 AM"]},
        {"planned_start": ["8:05 am", "1:30 p.m.", "", "9 AM"]},
        {"planned_start": ["0805", "1330", "", "900"]},
        {"planned_start": ["8.05", "13.30", "", "9.00"]},
        {
            "planned_start": [
                "2026-03-16T08:05:00+01:00",
                "2026-03-16 13:30",
                "",
                "2026-04-02T09:00:00Z",
            ]
        },
        {"actual_end": ["9:45", "", "01:10", ""]},
        {"actual_end": ["16/03/2026 09:45", "", "17/03/2026 01:10", ""]},
        {"date": ["16/03/2026", "16-3-26", "16.03.2026", "02/04/2026"]},
        {"date": ["3/16/2026", "03/16/26", "3/16/26", "4/2/2026"]},
        {"date": ["16 Mar 2026", "March 16, 2026", "16 maart 2026", "2. April 2026"]},
        {"date": ["Mon 16-Mar-26", "20260316", "46097", "2026/04/02"]},
        {"expected_duration": ["90,0", "45.0", "120 min", "60m"]},
        {"expected_duration": ["1:30", "0:45", "02:00:00", "1h"]},
        {"expected_duration": ["1h30", "45 minutes", "2 hours", "1 uur"]},
        {"emergency": ["N", "false", "Y", "0"], "cancelled": ["", "X", "nee", "nein"]},
        {"emergency": ["0", "FALSE", "1", ""], "cancelled": ["no", "ja", "", "n"]},
    ],
    ids=lambda columns: str(next(iter(columns.values()))[0]),
)
def test_values(columns):
    assert cases_of(as_csv(changed(**columns))) == CLEAN


@pytest.mark.parametrize(
    ("headers", "columns"),
    [
        (
            {"expected_duration": "Duration (hours)"},
            {"expected_duration": ["1,5", "0.75", "2", "1"]},
        ),
        ({"cancelled": "Status"}, {"cancelled": ["Completed", "CANCELLED", "done", "In progress"]}),
        ({"emergency": "Urgency"}, {"emergency": ["Elective", "routine", "Emergency", "Electief"]}),
    ],
)
def test_other_kinds_of_column(headers, columns):
    assert cases_of(as_csv(changed(**columns), renamed(**headers))) == CLEAN


def test_a_planned_end_gives_the_length_and_a_stamp_the_date():
    (case,) = cases_of("Room,Scheduled start,Scheduled end\n1,2026-03-16 23:30,01:00\n")
    assert (case["case"], case["date"], case["expected_duration"]) == (
        "1",
        dt.date(2026, 3, 16),
        90,
    )


def test_a_start_or_deadline_long_before_the_arrival_is_on_the_next_day():
    (case,) = cases_of(
        "room,emergency,expected_duration,arrival,deadline,actual_start\n,yes,60,23:00,02:00,00:30\n"
    )
    assert (case["room"], case["deadline"], case["actual_start"]) == (None, 26 * 60, 24 * 60 + 30)


def test_frames_and_parquet_with_real_types():
    frame = pl.read_csv(TEXT.encode(), infer_schema=False).with_columns(
        pl.col("date").str.to_date(),
        pl.col("room").cast(pl.Float64),
        pl.col("planned_start").str.to_time("%H:%M"),
        pl.col("emergency") == "yes",
        expected_duration=pl.duration(minutes=pl.col("expected_duration").cast(int)),
    )
    frame.write_parquet(parquet := io.BytesIO())
    assert orlib.read_cases(frame).in_minutes.to_dicts() == cases_of(parquet.getvalue()) == CLEAN


def test_the_notes_say_how_the_file_was_read():
    rows = [*changed(date=["16/03/2026"] * 3 + ["02/04/2026"], room="1111"), ["Total", *[""] * 9]]
    rows[1][3], rows[1][8] = "09:00", "no"
    notes = "\n".join(read(as_csv(rows, renamed(room="Theatre"))).notes)
    facts = (
        '"Theatre" as room',
        "day first",
        "Left out row 6: totals",
        "overlaps",
        "a start but no end",
    )
    assert [fact for fact in facts if fact not in notes] == []


def _spelt(pick, kind, value, day_first):
    if kind == "time":
        h, m = divmod(value, 60)
        half = f"{(h - 1) % 12 + 1}:{m:02d} {'AP'[h >= 12]}M"
        return pick.choice(
            [
                f"{h}:{m:02d}",
                f"{h:02d}:{m:02d}:00",
                half,
                f"{h:02d}{m:02d}",
                f"{h}.{m:02d}",
                f"{h}h{m:02d}",
            ]
        )
    if kind == "length":
        h, m = divmod(value, 60)
        return pick.choice(
            [f"{value}", f"{value},0", f"{h}:{m:02d}", f"{h}h{m:02d}", f"{value} min"]
        )
    if kind == "date":
        numeric = ["%d/%m/%Y", "%d.%m.%y"] if day_first else ["%m/%d/%Y", "%m-%d-%y"]
        return value.strftime(pick.choice(["%Y-%m-%d", "%d %b %Y", "%B %d, %Y", *numeric]))
    return pick.choice(
        ["yes", "Y", "true", "1", "X", "ja"] if value else ["no", "N", "FALSE", "0", "", "nee"]
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_list_in_random_spellings_reads_back(seed):
    pick = random.Random(seed)
    cases, _ = orlib.sample()
    kinds = {"date": "date", "expected_duration": "length"}
    kinds |= dict.fromkeys(
        ("planned_start", "actual_start", "actual_end", "arrival", "deadline"), "time"
    )
    kinds |= dict.fromkeys(("emergency", "cancelled", "xray"), "flag")
    names = ["case", "room", "procedure", *kinds]
    pick.shuffle(names)
    by_day = pl.all_horizontal(
        pl.col(n).fill_null(0) < 1440 for n, kind in kinds.items() if kind == "time"
    )
    frame, day_first = (
        cases.in_minutes.filter(by_day).sample(60, seed=seed).select(names),
        pick.random() < 0.5,
    )
    rows = [
        [
            "" if v is None else _spelt(pick, kinds[n], v, day_first) if n in kinds else v
            for n, v in row.items()
        ]
        for row in frame.iter_rows(named=True)
    ]
    header = [
        pick.choice([str.upper, str.title, str])(n).replace("_", pick.choice("_ -")) for n in names
    ]
    text = as_csv(rows, header, pick.choice(",;\t|"), pick.choice(["\n", "\r\n"]))
    content = (
        text.encode(pick.choice(["utf-8", "utf-16", "cp1252"]))
        if seed % 4
        else as_xlsx({"s": [header, *rows]})
    )
    assert read(content, day_first=day_first).in_minutes.select(names).equals(frame)


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".parquet"])
def test_text_that_looks_like_a_formula_stays_text_and_reads_back(suffix, tmp_path):
    names = ["=1+1", "+31 6", "-x", "@SUM(A1)", "'=quoted", "{=A1}"]
    cases = orlib.read_cases(
        pl.DataFrame(
            {"case": names, "room": "1", "planned_start": "08:00", "expected_duration": 60}
        )
    )
    path = orlib.write_cases(cases, tmp_path / f"cases{suffix}")
    assert orlib.read_cases(path).in_minutes["case"].to_list() == names
    if suffix == ".csv":
        assert not [line for line in path.read_text().splitlines() if line[0] in "=+-@"]
    if suffix == ".xlsx":
        assert {cell.data_type for cell in openpyxl.load_workbook(path).active["A"]} == {"s"}


def test_a_sheet_typed_by_hand():
    typed = (
        "Room,Planned,Mins,In,Out,Arrival,Deadline\n1,8:00,60,8:05,9:10,,\nRoom "
        "1,,30,,,10:15,2:00\n"
    )
    cases = read(typed)
    assert cases.in_minutes.select("expected_duration", "actual_start", "actual_end").row(0) == (
        60,
        485,
        550,
    )
    with pytest.raises(orlib.InputError, match=r'(?s)"Room 1" may be one room.*row 3.*14:00'):
        orlib.view(cases, at="10:30")
