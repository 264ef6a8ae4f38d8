"""What cannot be read for sure gets a message with its place and remedy."""

import io
import zipfile
from pathlib import Path

import pytest

import orlib
from orlib.errors import page_text
from orlib.files import limits
from orlib.present.faults import on_a_page
from tests.files.exports import (
    CLEAN,
    HEADER,
    ROWS,
    as_csv,
    as_xlsx,
    cases_of,
    changed,
    read,
    renamed,
)


def refusal(content, **options):
    with pytest.raises(orlib.InputError) as caught:
        read(content, **options)
    return caught.value


def with_cell(column, value, row=0):
    rows = changed()
    rows[row][HEADER.index(column)] = value
    return as_csv(rows)


@pytest.mark.parametrize("word", ["TBA", "tbd", "TBC", "To be announced"])
def test_a_room_that_is_to_be_announced_is_no_room(word):
    text = f"room,planned_start,expected_duration\n1,08:00,60\n{word},,60\n"
    cases = read(text.encode())
    assert cases.in_minutes["room"].to_list() == ["1", None]
    assert f'Read "{word}" as blank.' in cases.notes
    assert "blank for an elective" in str(refusal(with_cell("room", word)))


def test_a_room_that_the_hospital_calls_tba_stays_also_in_a_saved_workspace(tmp_path):
    hospital = orlib.Hospital.from_dict({"rooms": {"1": {}, "TBA": {}}})
    text = b"room,planned_start,expected_duration\n1,08:00,60\nTBA,08:00,60\n"
    cases = orlib.read_cases(io.BytesIO(text), hospital)
    orlib.Workspace(cases, hospital).save(tmp_path / "work.json")
    opened = orlib.Workspace.open(tmp_path / "work.json")
    assert opened.cases.in_minutes["room"].to_list() == ["1", "TBA"]


@pytest.mark.parametrize("header", ["Theatre,Start,Mins", "Aa,Bb,Cc,Dd", "room,surgeon\n,\n"])
def test_a_file_with_only_a_header_has_no_cases(header):
    message = str(refusal(header.encode()))
    assert "no cases under the header" in message and "no such column" not in message


def test_a_page_leaves_out_the_flags_and_keeps_what_the_user_typed():
    error = refusal(with_cell("planned_start", "ask --later. planned_end"))
    line = 'planned_start: not a time (row 2: "ask --later. planned_end"). Write it like 08:05.'
    assert error.for_a_terminal.endswith(f"{line} To go on without such rows, add --skip-bad-rows.")
    assert str(error).endswith(f"{line} To go on without such rows, add skip_bad_rows=True.")
    assert on_a_page(error)[0].endswith(line)


def test_a_note_has_its_wording_for_a_page_also_in_a_saved_workspace(tmp_path):
    text = "room,Planned start,expected_duration,Zz,surgeon\n1,08:00,60,07:10,Zoë\n"
    cases = read(text.encode("cp1252"))
    assert "as planned_start" in cases.notes[0] and "--encoding" in cases.notes[-1]
    orlib.Workspace(cases).save(tmp_path / "work.json")
    for notes in (cases.notes, orlib.Workspace.open(tmp_path / "work.json").cases.notes):
        shown = " ".join(map(page_text, notes))
        assert "as planned start" in shown and "Western European" in shown and "--" not in shown


@pytest.mark.parametrize(
    ("column", "value", "problem"),
    [
        ("planned_start", "8:75", "not a time"),
        ("planned_start", "08:00-09:30", "not a time"),
        ("planned_start", "8.5", "may be decimal hours"),
        ("date", "2026-02-30", "not a date"),
        ("date", "", "no date"),
        ("room", "", "blank for an elective"),
        ("expected_duration", "-90", "not a length"),
        ("expected_duration", "0", "the length is 0 minutes"),
        ("expected_duration", "1.5", "may be hours or minutes"),
        ("expected_duration", "1441", "limit of 24 hours"),
        ("cancelled", "maybe", "neither yes nor no"),
    ],
)
def test_a_bad_cell(column, value, problem):
    (fault,) = refusal(with_cell(column, value)).faults
    assert problem in fault.problem
    assert fault.row == 2
    assert fault.remedy


@pytest.mark.parametrize(
    ("column", "value", "problem", "left"),
    [
        ("actual_start", "", "an end with no start", (None, None)),
        ("actual_start", "8:75", "not a time", (None, None)),
        ("actual_end", "2026-03-15 09:00", "before its start", (490, None)),
    ],
)
def test_a_slip_in_an_actual_time_stops_only_a_day_that_may_be_under_way(
    column, value, problem, left
):
    found = read(with_cell(column, value))
    assert found.in_minutes.select("actual_start", "actual_end").row(0) == left
    assert any("taken as unknown" in note and "row 2" in note for note in found.notes)

    today = with_cell(column, value).replace("2026-04-02", "2026-03-16")
    (fault,) = refusal(today).faults
    assert problem in fault.problem and "--skip-bad-rows" in fault.remedy


def test_many_slips_are_a_fault_in_the_export():
    rows = changed(actual_end=["99:99"] * 3 + [""], actual_start=["08:00"] * 4)
    assert len(refusal(as_csv(rows)).faults) == 3


def test_all_faults_come_at_once_with_their_places():
    rows = changed(
        planned_start=["soon", "later", "", "09:00"], cancelled=["no", "no", "no", "?"], case="AABC"
    )
    said = str(refusal("Title\n" + as_csv(rows, renamed(planned_start="Scheduled"))))
    assert 'Scheduled: not a time (row 3: "soon", row 4: "later"). Write it like 08:05.' in said
    assert 'cancelled: neither yes nor no (row 6: "?")' in said
    assert 'case: repeated within a day (row 4: "A")' in said


def test_a_long_list_of_faults_is_cut_short_with_a_count():
    said = str(refusal("room,planned_start,expected_duration\n" + "1,soon,60\n" * 1500))
    assert "and 1,495 more" in said
    assert len(said) < 400


def test_bad_rows_are_skipped_only_on_request_and_named():
    content = as_csv([*ROWS, ["A5", "2026-04-02", "2", "soon", "60", *[""] * 5]])
    assert refusal(content).faults[0].row == 6
    assert cases_of(content, skip_bad_rows=True) == CLEAN
    assert "Skipped 1 bad row: row 6." in read(content, skip_bad_rows=True).notes


@pytest.mark.parametrize(
    ("content", "asked", "answer"),
    [
        (as_csv(header=renamed(room="Where")), "--column room=", {"columns": {"room": "Where"}}),
        (
            as_csv([[*row, "9"] for row in ROWS], [*HEADER, "Theatre"]),
            "they disagree",
            {"columns": {"room": "room"}},
        ),
        (
            as_xlsx({"March": [HEADER, *ROWS], "Old": [HEADER, ROWS[0]]}),
            "--sheet",
            {"sheet": "march"},
        ),
    ],
    ids=["unknown header", "two headers", "two sheets"],
)
def test_a_doubt_gets_a_question_whose_answer_works(content, asked, answer):
    assert asked in refusal(content).for_a_terminal
    assert cases_of(content, **answer) == CLEAN


def test_dates_that_could_be_either_way_name_the_flag():
    content = as_csv(changed(date=["03/04/2026"] * 4))
    assert "--day-first or --month-first" in refusal(content).for_a_terminal
    assert "day_first=True or day_first=False" in str(refusal(content))
    assert [read(content, day_first=first).dates[0].month for first in (True, False)] == [4, 3]


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "the file is empty"),
        (as_csv([]), "no cases under the header"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
        (as_csv().encode() + b"\xe9", "not all of it is utf-8"),
        (b'{"kind": "orlib workspace"}', "Workspace.open"),
        (b"<html><table>", "web page"),
        (as_xlsx({"list": [HEADER, *ROWS]})[:900], "cannot be opened as a workbook"),
        (b"PAR1 and no more", "cannot be read as a table"),
        (as_csv().replace("A2", '"A2'), "row 3"),
        (as_csv().replace('"', ""), "more cells than the header"),
        (as_csv(changed(date=["16/03/2026", "03/16/2026"] * 2)), "has the month first"),
        (
            as_csv(changed(cancelled=["Done", "Odd", "", ""]), renamed(cancelled="Status")),
            '"Odd" = "cancelled"',
        ),
        (
            as_csv(changed(expected_duration="2121"), renamed(expected_duration="Duration")),
            "may be hours",
        ),
        (as_xlsx({"list": [HEADER, *changed(cancelled=["#REF!", "", "", ""])]}), "#REF!"),
    ],
    ids=lambda value: value if len(value) < 40 else "",
)
def test_a_file_that_cannot_be_used(content, said):
    assert said in str(refusal(content))


def a_day_of(cases, rooms):
    return "room,planned_start,expected_duration\n" + "".join(
        f"{n % rooms},08:00,60\n" for n in range(cases)
    )


def test_the_limits_of_a_day():
    assert len(read(a_day_of(2000, 200))) == 2000
    assert "2,000 cases a day" in str(refusal(a_day_of(2001, 200)))
    assert "200 rooms a day" in str(refusal(a_day_of(201, 201)))


def test_the_limits_of_a_file(tmp_path):
    assert "1,000,000 rows" in str(refusal(a_day_of(0, 1) + "1,08:00,60\n" * (limits.ROWS + 1)))
    with (path := tmp_path / "large.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(orlib.InputError, match="200 MB"):
        orlib.read_cases(path)
    with zipfile.ZipFile(
        packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as book:
        book.writestr("xl/worksheets/sheet1.xml", bytes(limits.FILE_BYTES + 1))
    assert "unpacked" in str(refusal(packed.getvalue()))


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "cases.csv").write_text("old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(OSError, match="No space left"):
        orlib.write_cases(read(as_csv()), path, overwrite=True)
    assert [(file.name, file.read_text()) for file in Path(tmp_path).iterdir()] == [
        ("cases.csv", "old")
    ]
