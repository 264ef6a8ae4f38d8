"""Exports that orlib has not met before."""

import io
import shlex
import tomllib
from collections import Counter

import pytest

import orlib
import orlib.widgets
from tests.builders import KNOWN, broken
from tests.files.blind import blind_list, verdict
from tests.files.exports import read
from tests.workspace.controls import control, text, upload

PLAN = "Case,Room,Scheduled Start,Booked Minutes"


def column(content, name, **options):
    return read(content, **options).in_minutes[name].to_list()


def refusal(content):
    with pytest.raises(orlib.InputError) as raised:
        read(content)
    return raised.value.for_a_terminal


@pytest.mark.long
def test_lists_with_meaningless_headers_are_read_or_get_a_remedy_and_none_is_misread():
    verdicts = Counter(verdict(*blind_list(seed)) for seed in range(1000, 1030))
    assert verdicts["read"] >= 27 and verdicts.keys() <= {"read", "remedied"}, verdicts


def test_it_says_what_it_inferred_and_from_what():
    notes = orlib.read_cases(io.BytesIO(blind_list(0)[0])).notes
    assert any(" as room, because it has few values" in note for note in notes)


def test_the_offered_flags_and_table_both_work_whatever_a_header_holds():
    log = (KNOWN / "exports" / "unknown-language-log.csv").read_text("utf-8")
    log = log.replace("入室時刻", "$(入室) `x`")
    said = refusal(log)
    assert "planned_start" not in said and "expected_duration" not in said
    flags, _, table = said.partition("If it is right, add ")[2].partition(
        " or begin the hospital file with "
    )
    assert "'$(入室) `x`'" in flags
    columns = dict(word.split("=", 1) for word in shlex.split(flags)[1::2])
    assert columns == tomllib.loads(table)["columns"]
    assert column(log, "actual_end", columns=columns)[0] == 9 * 60 + 50


def test_the_workbench_fills_its_form_with_the_likeliest_reading():
    space = orlib.Workspace()
    shown = orlib.widgets.panel("files", space)
    upload(shown, "log.csv", (KNOWN / "exports" / "unknown-language-log.csv").read_bytes())
    assert control(shown, "actual start is").value == "入室時刻" and "--column" not in text(shown)
    control(shown, "Read it again").click()
    assert len(space.cases) == 6


def test_a_column_that_the_values_contradict_is_not_offered():
    said = refusal("Room,Scheduled Start,A,B,C\n1,08:00,90,Hip,54\n1,09:45,45,Eye,61")
    assert '"A" and "C"' in said and '"B"' not in said


def test_a_bare_start_and_end_are_a_log_only_if_their_times_are_not_round():
    def listed(offset):
        rows = (
            f"{r},{8 + 2 * n}:{offset(r, n):02},{9 + 2 * n}:30" for r in (1, 2, 3) for n in range(4)
        )
        return read("Room,Start,End\n" + "\n".join(rows))

    assert listed(lambda room, turn: 3 * room + turn + 8).is_only_a_log
    assert listed(lambda room, turn: 7 * turn).is_only_a_plan


@pytest.mark.parametrize(
    "headers",
    [
        "Hours,Minutes",
        "Booked Hrs,Booked Mins",
        "Hours Needed,Minutes Needed",
        "Std,Dauer Min",
        "EstHours,EstMinutes",
    ],
)
def test_a_length_in_hours_and_minutes(headers):
    content = f"Room,Scheduled Start,{headers}\n1,08:00,2,20\n1,11:00,0,45\n2,08:00,1,0"
    assert column(content, "expected_duration") == [140, 45, 60]


@pytest.mark.parametrize(
    "header",
    [
        ",,Scheduled,,Actual,\nCase,Room,Start,End,Start,End",
        "Case,Room,Scheduled,Scheduled,In Room,Out of Room\n,,Start,End,,",
        "Case,Theatre,Booked,,Patient,\nNo,,From,To,In,Out",
        "Case,Operating,Scheduled,Scheduled,Wheels,Wheels\nNumber,Room,Start,End,In,Out",
        "Case,,Plan,,Times in theatre,\nID,Room,Start,End,In,Out",
    ],
)
def test_a_header_of_two_rows(header):
    rows = "\nA,1,08:00,09:30,08:07,09:41\nB,1,10:00,11:00,10:02,11:13"
    names = "room", "planned_start", "expected_duration", "actual_start", "actual_end"
    assert read(header + rows).in_minutes.select(names).row(0) == ("1", 480, 90, 487, 581)


def test_not_known_in_a_column_of_yes_and_no_is_a_blank():
    found = read(f"{PLAN},Emergency\nA,1,08:00,60,Not known\nB,1,,60,Not known\nC,1,09:00,60,No")
    assert found.in_minutes["emergency"].to_list() == [False, True, False]
    assert 'Read "Not known" as blank.' in found.notes


@pytest.mark.parametrize(
    ("names", "count"),
    [(("OR-1", "OR 1", "OR1"), 1), (("1", "\N{FULLWIDTH DIGIT ONE}"), 1), (("1-1", "11", "1A"), 3)],
)
def test_one_room_in_several_spellings(names, count):
    rows = (f"C{n},{name},{8 + n}:00,60" for n, name in enumerate(names))
    assert len({*column("\n".join([PLAN, *rows]), "room")}) == count


@pytest.mark.parametrize(
    ("cell", "clashes"),
    [
        *((f"Birch{part}Alder", 1) for part in ("; ", " / ", " & ", " and ", "|")),
        ("Birch, Alder", 0),
        ("Dr Birch, Dr Alder", 1),
    ],
)
def test_two_surgeons_in_one_cell_are_two_people(cell, clashes):
    other = "Dr Alder" if "Dr" in cell else "Alder"
    cases = read(f'{PLAN},Surgeon\nA,1,08:00,120,"{cell}"\nB,2,08:30,60,{other}')
    plan = orlib.view(cases, at="plan")
    assert broken(orlib.check(plan)).get("surgeon", 0) == clashes
    assert not orlib.solve(plan).clashes
    assert not orlib.replay(orlib.view(cases, at="hindsight")).clashes


@pytest.mark.parametrize("header", ["Urgency", "Priority", "Acuity level"])
def test_unknown_classes_of_urgency_get_the_table_to_fill_in(header):
    content = f"{PLAN},{header},Arrival\nA,1,08:00,60,Green,\nB,1,,60,Red,09:00"
    (note,) = (note for note in read(content).notes if "[urgency]" in note)
    assert '"Green" = ..., "Red" = ...' in note
    hospital = orlib.Hospital().replace(urgency={"Green": "elective", "Red": 60})
    told = {"columns": {"urgency": header}} if "--column" in note else {}
    assert column(content, "deadline", hospital=hospital, **told) == [None, 600]


def test_a_misspelt_urgency_is_still_refused():
    assert "Emergncy" in refusal(f"{PLAN},Urgency\nA,1,08:00,60,Elective\nB,1,09:00,60,Emergncy")


def test_numbered_cases_to_follow_keep_their_turn():
    assert column(f"{PLAN}\nC,1,TF2,30\nA,1,08:00,60\nB,1,TF1,45", "planned_start") == [
        585,
        480,
        540,
    ]


def files(tmp_path, **contents):
    for name, content in contents.items():
        (tmp_path / f"{name}.csv").write_text(content)
    return [tmp_path / f"{name}.csv" for name in contents]


DONE = "Case,Date,Room,Scheduled Start,Booked Minutes,In Room,Out of Room\n"


def test_several_files_are_one_list(run, tmp_path):
    paths = files(
        tmp_path,
        march=DONE + "A,31/03/2026,1,08:00,60,08:05,09:00\nB,01/04/2026,1,08:00,60,08:00,09:10",
        april=DONE + "B,01/04/2026,1,08:00,60,08:00,09:10\nC,02/04/2026,1,08:00,60,,",
        off="Case No,Theatre,Planned start,Planned end,Cancelled at\n"
        "C,1,2026-04-02 08:00,2026-04-02 09:00,2026-04-02 07:10\n"
        "D,2,2026-04-02 08:00,2026-04-02 09:00,2026-03-20 12:00\n"
        "A,2,2026-03-31 07:00,2026-03-31 08:00,2026-03-31 06:00",
    )
    cases = orlib.read_cases(paths, columns={"room": "Room"})
    assert sorted(cases.in_minutes.select("case", "cancelled").rows()) == [
        *(("A", False), ("A cancelled", True), ("B", False), ("C", True), ("D", True))
    ]
    # D was cancelled long before the plan was made.
    (line,) = run("check", *paths, "--date", "2026-04-02", "--at", "07:00", "--json").lines
    assert [row["case"] for row in line["schedule"]] == ["C"]


def test_files_that_differ_on_a_case_or_have_no_dates_are_refused(tmp_path):
    one, two, undated = files(
        tmp_path,
        one=DONE + "A,2026-03-02,1,08:00,60,08:05,",
        two=DONE + "A,2026-03-02,1,08:00,60,08:05,09:00",
        undated=f"{PLAN}\nB,1,08:00,60",
    )
    with pytest.raises(orlib.InputError, match=r'"one.csv" and "two.csv" differ.*A on 2026-03-02'):
        orlib.read_cases([one, two])
    with pytest.raises(orlib.InputError, match=r"undated\.csv: it gives no dates"):
        orlib.read_cases([one, undated])


def test_a_file_of_cancellations_may_have_a_bare_end(tmp_path):
    paths = files(
        tmp_path,
        done=DONE + "A,2026-03-02,1,08:00,60,08:05,09:00\nB,2026-03-02,1,09:30,60,,",
        off="Case,Date,Cancellation reason,End\nB,2026-03-02,No bed,10:30",
    )
    assert orlib.read_cases(paths).in_minutes["cancelled"].to_list() == [False, True]


def test_a_footer_under_a_bare_header_is_no_case():
    assert "there are no cases" in refusal(f"{PLAN}\nNo rows selected")


def test_a_doubtful_length_is_not_asked_about_if_the_hospital_has_a_usual_one():
    rows = "1,08:00,90\n1,09:45,45\n1,10:45,120\n1,13:00,60\n2,08:00,60\n2,09:15,100\n2,11:10,30"
    with pytest.raises(orlib.InputError) as raised:
        read(f"Z0,Z1,Z2\n{rows}", hospital=orlib.Hospital().replace(durations={"minutes": 60}))
    assert raised.value.faults[-1].answers == (("room", "Z0"), ("planned_start", "Z1"))
