"""Nothing that is done later changes the numbers of a kept scenario or what-if."""

import datetime as dt
import random
import re
from contextlib import suppress
from unittest.mock import Mock

import polars as pl
import pytest

import orlib
from orlib.present.reports.report import report_html
from orlib.present.terminal import as_text
from orlib.present.workspace import comparison
from orlib.studies.what_if.replays import replayed_day
from orlib.widgets import Workbench, panel
from orlib.workspace.what_ifs import playing
from tests.builders import case, hospital
from tests.workspace.controls import control, parts, report, settle, text


def three_days():
    def on(number):
        late = {"actual_start": "08:00", "actual_end": f"{9 + number}:20"}
        cases = [
            case("A", **late),
            case("B", "09:00", 200),
            case("C", "13:00", 170),
            case("D", "10:00", room="2"),
            case("E", None, room="1", arrival="08:40", deadline="15:00"),
        ]
        return orlib.CaseList.of(cases, dt.date(2026, 3, 2 + number)).in_minutes

    space = orlib.Workspace(
        orlib.CaseList(pl.concat(map(on, range(3)))), hospital(day={"turnover": 10})
    )
    space.pick(date="2026-03-03", at="09:00")
    return space


def kept_numbers(space):
    table = as_text(comparison({"day": space._state.kept["day"]}))
    differences = space.what_ifs().to_frame().filter(pl.col("scenario").is_in(["slow", "priority"]))
    return space.compare("day").rows(), table, differences.sort("scenario", "figure").rows()


@pytest.mark.parametrize("seed", range(16))
def test_nothing_done_later_changes_a_kept_number(seed, tmp_path):
    pick, space = random.Random(seed), three_days()
    space.pick(room=pick.choice(["all", 1]), period="..2026-03-03", certain=seed % 4 == 3)
    space.set_priorities(emergencies=pick.choice([0.18, 1]))
    space.keep("day")
    space.keep("slow", {"turnover_change": 20})
    space.keep("priority", {"priorities.assistants": 4})
    before, steps = kept_numbers(space), len(space._history.before)
    later = [
        lambda: space.set_priorities(assistants=pick.choice([0.1, 4]), emergencies=0.02),
        lambda: space.set_hospital(day={"turnover": 30}, durations={"spread": 0.6}),
        lambda: space.pick(period="2026-03-04", date="2026-03-04", room=2),
        lambda: space.pick(certain=True, known_ends=True),
        lambda: space.keep("other", {"priorities.ward": 3}),
        lambda: space.keep("another day"),
        lambda: space.survey.question and space.survey.answer(7, 1),
        lambda: space.load(hospital=orlib.write_hospital(space.hospital, tmp_path / "h.toml")),
        lambda: space.update(orlib.CaseList(space.cases.in_minutes.filter(pl.col("case") != "C"))),
        lambda: space.load(orlib.CaseList.of([case("Z")])),
        lambda: space.cancel("B"),
        lambda: space.accept(anyway=True),
        lambda: space.recall("day"),
        lambda: len(space._history.before) > steps and space.undo(),
    ]
    for action in pick.sample(later, 7):
        with suppress(orlib.InputError):
            action()
        assert kept_numbers(space) == before
    assert kept_numbers(orlib.Workspace.open(space.save(tmp_path / "w.json"))) == before


def test_a_saved_what_if_is_not_played_again_unless_somebody_asks(tmp_path, monkeypatch):
    monkeypatch.setattr("orlib.workspace.what_ifs.replayed_day", spy := Mock(wraps=replayed_day))
    space = three_days()
    space.keep("slow", {"turnover_change": 21})
    space.keep("the same", {"turnover_change": 21})
    space = orlib.Workspace.open(space.save(tmp_path / "w.json"))
    first = space.what_ifs()
    by_command = orlib.study(
        "what-if", space.cases, space.hospital, scenarios={"slow": {"turnover_change": 21}}, jobs=1
    )
    assert first.to_frame().filter(scenario="slow").equals(by_command.to_frame())
    assert spy.call_count == 3 and "differ in" not in str(first)
    space.pick(period="2026-03-02")
    assert space.what_ifs(again=True).period == space.what_ifs().period == "1 day, 2026-03-02"


def test_what_ifs_on_other_days_are_not_compared_in_silence():
    space = three_days()
    space.keep("Dr Who", {"turnover_change": 20})
    space.pick(period="..2026-03-03")
    space.keep("two", {"turnover_change": 20})
    study = space.what_ifs()
    assert study.summary[0].startswith("These what-ifs differ in their days, so")
    for page in (str(study), *(report_html(it, anonymise=False) for it in (study, space))):
        assert "differ in their days" in page and "Dr Who" in page
    assert "Dr Who" not in report_html(study, anonymise=True) + report_html(space, anonymise=True)


def test_scenarios_lead_with_deadlines_and_only_those_of_one_day_are_compared(sample):
    sample.pick(room=3, certain=True)
    sample.preview("option 1")
    sample.keep("the paper")
    _, table = comparison(sample._state.kept)
    assert table.rows[0][0] == "chance of a missed deadline" and table.rows[0][2].tone == "worse"
    assert table.rows[0][2].text.startswith("up to ")
    sample.pick(date="2026-03-03")
    sample.keep("Tuesday")
    page = report_html(sample, anonymise=False).partition("<script>")[0]
    assert "differ in their day" in page and page.count("left alone</th>") == 2


def test_kept_scenarios_count_the_overbookings_that_cases_wait_out(sample):
    sample.keep("as it is")
    _, table = comparison(sample._state.kept)
    counts = {row[0]: row[1].text for row in table.rows if row[0].startswith(("broken", "overb"))}
    assert sum(map(int, counts.values())) == len(orlib.check(sample.day).clashes) > 0


def test_the_reports_first_page_says_what_was_agreed_and_what_follows():
    space = three_days()
    for _ in range(4):
        assert space.survey.question
        space.survey.answer({"nurses": 6, "surgeons": 0}, {"nurses": 0, "surgeons": 5})
    assert "have not been played on many days" in report_html(space, anonymise=False)
    shown = panel("many-days", space)
    control(shown, "Use the agreed priorities").value = True
    settle("orlib-what-if")
    lead = report(shown, "Download the report").partition("</header>")[0]
    headings = "What was agreed", "What changes over many days", "Where the groups disagreed"
    assert tuple(re.findall("<h3>(.*?)</h3>", lead)) == headings
    assert "Simulated on 3 days" in lead and "run by orlib's advice" in lead
    assert "Patient data" not in lead and "2026-03-03 at 09:00" not in lead


def asked(shown, label, value):
    control(shown, label).value = value
    settle("orlib-what-if")
    return text(shown)


def test_neither_a_slider_nor_the_last_question_slips_into_the_next_what_if():
    space = three_days()
    shown = panel("many-days", space)
    space.set_priorities(assistants=2)
    asked(shown, "Close room", "2")
    assert "With turnovers 5 minutes shorter<" in asked(
        shown, "Minutes added to each turnover", "-5"
    )
    control(shown, "Combine several changes").value = True
    assert "With turnovers 5 minutes shorter; room 2 closed<" in asked(shown, "Close room", "2")
    control(shown, "Name").value = "Both"
    control(shown, "Keep this what-if").click()
    assert space._state.what_ifs["Both"].changes.keys() == {"turnover_change", "rooms"}
    assert "With 20% more emergencies<" in asked(shown, "Per cent more emergencies", "20")


def test_a_what_if_can_follow_the_priorities_that_the_step_opened_on():
    space = three_days()
    shown = Workbench(space, screen="workshop")
    space.set_priorities(recovery=1)
    next(p for p in parts(shown) if "orlib-steps" in p._dom_classes).value = "Many days"
    assert control(shown, "Use the agreed priorities").value
    control(shown, "Minutes added to each turnover").value = "-5"
    assert not control(shown, "Use the agreed priorities").value
    settle("orlib-what-if")


def test_the_fields_take_differences_and_complain_in_their_own_words(sample):
    sample.pick(period="2026-03-02")
    shown = panel("many-days", sample)
    assert "With 11 recovery beds<" in asked(shown, "Recovery beds", "+2")
    assert "With 14 recovery beds; 5 recovery nurses<" in asked(shown, "Recovery beds", "14")
    assert "9 from 17:00" in asked(shown, "Teams", "-1")
    for label, typed in (
        ("Recovery beds", "two"),
        ("Teams", "-11"),
        ("Minutes added to each turnover", "-50"),
    ):
        (complaint,) = re.findall(
            r"That cannot be played</b><ul><li>(.*?)</li></ul>", asked(shown, label, typed)
        )
        assert complaint.startswith(f'{label}: "{typed}" cannot be used')


def test_an_unfinished_what_if_is_kept_with_the_days_that_were_played():
    space = three_days()
    asked = space._state.past_days.asked("it", {"priorities.patient": 2.5}, "all")
    stages = []
    stages.extend(playing({"it": asked}, lambda: len(stages) < 2))
    assert (len(stages), len(asked.so_far().dates)) == (2, 2)
    space._history.note(what_ifs={"it": asked.so_far()})
    assert space.what_ifs().period.startswith("2 days")


def test_the_coordinators_controls_are_not_in_the_workshop(sample):
    bench = Workbench(sample, screen="workshop")
    seen = [
        getattr(p, "description", "") or getattr(p, "label", "")
        for p in parts(bench._bar)
        if p.layout.display != "none"
    ]
    assert (
        "+ Emergency" not in seen and "Follow the clock" not in seen and seen.count("Report") == 1
    )
    assert "What was agreed" in report(bench._bar._minutes, "Report")
