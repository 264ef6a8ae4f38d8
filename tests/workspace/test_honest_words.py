"""What the workbench and the reports say is true of their own figures."""

import re
from html import unescape

import pytest

import orlib
from orlib.model.clock import clock
from orlib.present.advice import recommendation
from orlib.present.effects import how_it_plays
from orlib.present.reports.report import report_html
from orlib.present.terminal import as_text
from orlib.present.workspace import scenario_blocks
from orlib.widgets import panel
from tests.builders import case, day, hospital, times
from tests.files.exports import as_csv, changed, renamed
from tests.random_days import random_day
from tests.workspace.controls import control, text

DENIALS = re.compile("Nobody pays|No harm|none to speak of")


@pytest.fixture
def space():
    return orlib.Workspace()


def report(subject):
    return unescape(report_html(subject, anonymise=False).partition("<script>")[0])


def harms_in(before, after):
    """Read from the runs themselves, and a little above what the words may leave out."""
    late = after.missed_deadlines.mean(axis=0) - before.missed_deadlines.mean(axis=0)
    longer = after.overtime.mean(axis=0) - before.overtime.mean(axis=0)
    return {
        "too late": late.max(initial=0) > 0.02,
        "overtime": longer.max(initial=0) > 4,
        "wait": after.summary()["emergency_wait"] > before.summary()["emergency_wait"] + 4,
        "cost": any(after.costs[who] > cost + 0.01 for who, cost in before.costs.items()),
    }


def test_no_summary_denies_a_harm_that_its_figures_show():
    seen = set()
    for seed in range(60):
        day = random_day(seed, count=7, views=("07:30", "08:20", "09:05"))
        if not day.waiting:
            continue
        advice, best = (
            orlib.advise(day),
            orlib.options(day, day.waiting_rooms[0], certain=True).best,
        )
        for compared, blocks, word in (
            (advice.evidence.whole, recommendation(advice), "Main harm"),
            (best.played_out, how_it_plays(best), "Harms|too late"),
        ):
            harms, said = harms_in(compared.before, compared.after), as_text(list(blocks))
            seen |= {harm for harm, is_there in harms.items() if is_there}
            if any(harms.values()):
                assert re.search(word, said) and not DENIALS.search(said), seed
            assert not harms["too late"] or "too late" in " ".join(said.split()), seed
    assert len(seen) == 4


def test_the_samples_optimum_owns_up_to_delaying_emergencies(space):
    page = report(orlib.solve(space.day))
    assert re.search(r"It makes \d emergencies wait longer", page)
    assert "C01-08's chance of starting too late rises" in page
    assert "Nobody pays" not in page


def test_undo_after_the_next_hour_keeps_what_was_accepted(space):
    space.accept(anyway=True)
    accepted = times(space.day)
    space.next_hour()
    space.undo()
    assert (space.day.at_text, times(space.day)) == ("10:00", accepted)


def test_an_upload_can_be_told_its_date_and_actual_times(space):
    shown = panel("files", space)
    dates = changed(date=["2026-05-04"] * 2 + ["2026-05-05"] * 2)
    unknown = renamed(date="Wanneer", actual_start="Xa", actual_end="Xb")
    shown.attempt(lambda: shown._open("export.csv", as_csv(dates, unknown).encode()))
    for label, header in (("date", "Wanneer"), ("actual start", "Xa"), ("actual end", "Xb")):
        control(shown, f"{label} is").value = header
    control(shown, "Read it again").click()
    assert len(space.cases.dates) == 2
    assert space.cases.in_minutes["actual_end"].is_not_null().any()


def test_a_pin_takes_the_time_that_stands(space):
    stands = space.day.standing["C01-13"]
    assert space.shown.starts["C01-13"] != stands
    space.pin("C01-13")
    assert space.day.by_id["C01-13"].pin == stands


@pytest.mark.parametrize("rank", [1, 9])
def test_an_emergency_that_was_just_placed_is_left_there(space, rank):
    space.place("E1", rank, expected_duration=90, deadline="13:00")
    assert "E1" not in [change.case for change in space.advise().changes]


def test_a_dragged_case_is_given_no_reason(space):
    space.move("C01-13", clock(space.shown.starts["C01-13"] + 15))
    lines = as_text(scenario_blocks(space._scenario)).splitlines()
    (line,) = (line for line in lines if "start C01-13" in line)
    assert ";" not in line


def test_the_indicators_say_what_is_unknown_and_what_is_guessed(tmp_path):
    (path := tmp_path / "list.csv").write_text(
        "date,case,room,planned_start,expected_duration,actual_start,actual_end\n"
        "2026-05-04,A,1,08:00,60,08:10,09:20\n2026-05-04,B,1,09:30,60,09:40,11:00\n"
    )
    first_page = report(orlib.study("kpis", path, jobs=1)).partition(">Method<")[0]
    assert "% are cancelled" not in first_page and "cancelled needs a column" in first_page
    assert re.search("08:00.*10:30", first_page)


def test_a_lists_own_frame_reads_back():
    cases = orlib.CaseList.of([case("A", "07:00", actual_start="07:05", actual_end="23:20")])
    assert orlib.read_cases(cases.frame).frame.equals(cases.frame)


def test_a_page_names_no_flag_and_an_error_goes_with_its_cause(space):
    shown = panel("files", space)
    for content in (as_csv(renamed(room="Where")), as_csv(changed(planned_start=["x"] * 4))):
        shown.attempt(lambda content=content: shown._open("export.csv", content.encode()))
        assert "export.csv" in text(shown) and not re.search(" --[a-z]", text(shown))
    assert "export.csv cannot be read" in text(shown)
    space.load(orlib.CaseList.of([case("A")]), hospital())
    assert "cannot be read" not in text(shown)


def test_a_study_gives_no_absurd_share_of_a_gap():
    def costly(day):
        return {op.id: None for op in day.waiting if op.cancellable} if day.now > 500 else None

    cases = [
        case("A", actual_start="08:00", actual_end="09:20"),
        case("B", "09:00", actual_start="09:20", actual_end="10:20"),
        case("C", "12:00", actual_start="12:20", actual_end="13:20"),
    ]
    found = orlib.study(
        "policies", orlib.CaseList.of(cases), hospital(), jobs=1, policies=["none", costly]
    )
    assert found.to_frame()["total"].max() > 100
    assert not re.search(r"\d{3}(\.\d+)?%|\d,\d{3}\.", str(found))


@pytest.mark.parametrize(("name", "written"), [("3", "room 3"), ("OR 3", "OR 3")])
def test_a_name_that_says_room_is_not_given_the_word_again(name, written):
    cases = case("A", length=200, room=name), case("B", "09:00", 400, room=name)
    rooms = {name: {"last_end": "15:00"}}
    plan, seen = (day(*cases, at=at, rooms=rooms) for at in ("plan", "07:00"))
    results = orlib.check(plan), orlib.options(seen, name), orlib.advise(seen), orlib.risk(seen)
    text = "\n".join(map(repr, results))
    for words in ("is needed by", "must be finished", "ends"):
        assert f"{written} {words}".casefold() in text.casefold()
    assert "room or" not in text.casefold()
