"""A patient's deadline is never lost, and no length is made up."""

import json

import pytest

import orlib
from tests.builders import hospital, times
from tests.files.exports import read

HEADER = "case,date,room,planned_start,expected_duration,urgency,arrival,booked_at,actual_start"
LIST = f"{HEADER}\nA,2026-03-03,1,10:30,180,Elective,,,\n"


def listed(*classes, arrival="09:00", header="urgency"):
    rows = (f'E{n},2026-03-03,1,,60,"{text}",{arrival},,\n' for n, text in enumerate(classes))
    return LIST.replace("urgency", header) + "".join(rows)


def viewed(content, at="10:00", **tables):
    return orlib.view(read(content), hospital(**tables), at=at)


def question(content, **options):
    with pytest.raises(orlib.InputError) as caught:
        viewed(content, **options)
    return str(caught.value)


def waits(day):
    return [op.case.deadline - op.case.arrival for op in day.waiting if op.case.emergency]


def test_without_an_arrival_the_deadline_counts_from_the_booking():
    day = viewed(LIST + "E,2026-03-03,1,,60,Immediate,,2026-03-02 23:50,")
    assert day.by_id["E"].case.deadline == 20


def test_without_either_it_takes_its_turn_as_if_it_had_just_arrived():
    others = "SOON,2026-03-03,1,,30,Immediate,09:50,,\nLATER,2026-03-03,1,,30,Urgent,09:00,,"
    day = viewed(listed("Immediate", arrival="") + others, emergencies={"preparation": 0})
    assert times(day) == {"SOON": "10:00", "E0": "10:30", "LATER": "11:30", "A": "12:00"}


def test_its_chance_of_being_late_is_unknown_everywhere():
    day = viewed(listed("Immediate", arrival=""))
    advice, risk = orlib.advise(day), orlib.risk(day, runs=10)
    assert advice.to_dict()["figures"]["advised"]["missed_deadline"] is None
    assert risk.to_dict()["summary"][0]["missed_deadline"] is None
    assert risk.deadlines["chance"].to_list() == [None]
    assert set(orlib.place(day, "E0").to_frame()["missed_deadline"]) == {None}
    json.dumps(orlib.solve(day).to_dict(), allow_nan=False)
    for shown in (repr(advice), advice._repr_html_(), repr(orlib.check(day))):
        assert "NOT KNOWN" in shown and "0% chance" not in shown and "nan%" not in shown


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "parquet"])
def test_what_is_not_known_stays_so_in_a_written_list(tmp_path, suffix):
    more = "F,2026-03-03,1,,,Level 1,09:00,,\nG,2026-03-03,1,,60,Emergency,09:00,,"
    cases = read(listed("Immediate", arrival="") + more)
    again = orlib.read_cases(orlib.write_cases(cases, tmp_path / f"list.{suffix}"))
    assert again.in_minutes.equals(cases.in_minutes)
    assert again.in_minutes["urgency"].to_list() == [None, None, "Level 1", "Emergency"]


def test_a_waiting_emergency_of_an_unknown_class_stops_with_the_lines_to_fill_in():
    message = question(listed("Level 1", "Level 2"))
    assert 'row 3: "E0"' in message and '[urgency] in the hospital file: "Level 1" = ...' in message
    day = viewed(listed("Level 1", "Level 2"), urgency={"level 1": 60, "LEVEL-2": 240})
    assert waits(day) == [60, 240]


@pytest.mark.parametrize(
    ("row", "at"),
    [
        ("E,2026-03-02,1,,,Level 1,09:00,,", "10:00"),
        ("E,2026-03-03,1,,,Level 1,09:00,,09:30", "10:00"),
        ("E,2026-03-03,1,,,Level 1,11:00,,", "10:00"),
        ("E,2026-03-03,1,,,Level 1,09:00,,", "hindsight"),
    ],
    ids=["another day", "started", "not yet arrived", "hindsight"],
)
def test_a_gap_in_a_case_that_is_not_waiting_stops_nothing(row, at):
    assert "A" in orlib.view(read(LIST + row), date="2026-03-03", at=at).by_id


@pytest.mark.parametrize(
    ("classes", "minutes"),
    [
        (["Immediate", "Urgent (within 2 hours)"], [30, 120]),
        (
            ["Immediate (<2 hours)", "Urgent (2-6 hours)", "Urgent (6-18 hours)"],
            [120, 360, 1080],
        ),
        (["Expedited (>18 hours)", "Urgent 1.5 hrs", "Immediate: 10 min"], [2880, 90, 10]),
        (["Priority 1a", "Priority 1b"], [1440, 4320]),
        (["2A", "2B (12 h)"], [360, 720]),
    ],
)
def test_a_time_that_the_cell_states_wins(classes, minutes):
    assert waits(viewed(listed(*classes))) == minutes


@pytest.mark.parametrize("header", ["urgency", "Priority", "Emergency"])
@pytest.mark.parametrize(
    "classes",
    [
        ["Emergency", "Urgent"],
        ["Emergency", "Urgent", "Expedited"],
        ["STAT"],
        ["Urgent", "Expedited (within 4 hours)"],
        ["Level 1", "Level 2"],
    ],
    ids=" ".join,
)
def test_the_more_urgent_class_never_gets_the_later_deadline(classes, header):
    assert f'"{classes[0]}" = ...' in question(listed(*classes, header=header))


def test_one_word_for_an_emergency_is_no_class():
    assert viewed(listed("Urgent", "URGENT")).by_id["E0"].case.deadline is None


def test_a_deadline_long_before_the_arrival_is_asked_about():
    with pytest.raises(orlib.InputError, match="such as 14:00, or 26:00"):
        orlib.place(viewed(LIST), "E", expected_duration=60, deadline="2:00")
    assert orlib.place(viewed(LIST), "E", expected_duration=60, deadline="09:30").case == "E"


LENGTHS = """case,date,room,planned_start,expected_duration,procedure,specialty
A,2026-03-02,1,08:00,40,Hip,Bones
B,2026-03-02,1,09:00,100,Knee,Bones
C,2026-03-02,1,11:00,160,Spine,Bones
D,2026-03-02,2,08:00,300,Valve,Heart
X,2026-03-03,1,08:00,,"""


@pytest.mark.parametrize(("labels", "length"), [("HIP,Heart", 40), ("Ankle,Bones", 100)])
def test_a_missing_length_is_the_procedures_or_else_the_specialtys(labels, length):
    day = orlib.view(read(LENGTHS + labels), date="2026-03-03")
    assert day.by_id["X"].length == length


@pytest.mark.parametrize(
    "content",
    [
        LENGTHS + "Eye,Eyes",
        "case,date,room,planned_start,planned_end\n" + "A,2026-03-02,1,08:00,09:00\n" * 4
        + "X,2026-03-03,1,08:00,08:00",
    ],
    ids=["blank", "ends as it starts"],
)  # fmt: skip
def test_a_length_that_nothing_gives_is_asked_for_on_its_day_alone(content):
    cases = read(content)
    assert orlib.view(cases, date="2026-03-02").waiting
    with pytest.raises(orlib.InputError, match=r'no length.*row 6: "X"'):
        orlib.view(cases, date="2026-03-03")


def test_a_study_goes_on_and_its_report_says_what_it_could_not_measure(tmp_path):
    done = "case,date,room,planned_start,expected_duration,urgency,arrival,actual_start,actual_end"
    done += "\nA,2026-03-03,1,08:00,60,,,08:00,09:00\nE,2026-03-03,1,,60,Level 1,08:30,09:30,10:30"
    report = orlib.report(orlib.study("kpis", read(done), jobs=1), tmp_path / "month.html")
    assert "not measured for 1 emergency" in report.read_text("utf-8")
