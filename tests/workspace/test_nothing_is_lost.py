"""Neither the hospital's facts nor the user's decisions go without a word."""

import datetime as dt
import hashlib
import io
import json
import os
import shutil
import threading
from dataclasses import replace

import pytest

import orlib
from orlib.widgets import Workbench, panel
from orlib.workspace import autosave, saved
from orlib.workspace.workspace import history_of
from tests.builders import ROOT, case, times
from tests.files.exports import as_csv, renamed
from tests.workspace.controls import control, downloaded, press, settle, text, upload
from tests.workspace.lists import as_file, queue, with_rows

MONDAY, TUESDAY = dt.date(2026, 5, 4), dt.date(2026, 5, 5)


def test_a_new_deadline_and_length_come_through_for_cases_that_were_decided_on(sample):
    listed = sample.cases
    sample.put("C01-15", 7, 3)
    sample.pin("C01-13")
    news = {"C01-15": {"deadline": 10 * 60 + 45}, "C01-13": {"expected_duration": 200}}
    sample.update(with_rows(listed, **news))
    moved, pinned = sample.day.by_id["C01-15"], sample.day.by_id["C01-13"]
    assert (moved.room, moved.case.deadline, pinned.length) == ("7", 10 * 60 + 45, 200)
    assert pinned.pin is not None
    shown = text(panel("day", sample))
    assert "may miss a deadline" in shown and "C01-15 now has to start by 10:45" in shown


@pytest.mark.parametrize(
    ("decide", "news", "said"),
    [
        (lambda s: s.extend("B", 30), {"expected_duration": 45}, "takes 45 minutes by the list"),
        (lambda s: s.cancel("B"), {"actual_start": 595}, "has started by the list"),
        (lambda s: s.pin("B", "10:45"), {"planned_start": 840}, "is set for 14:00 by the list"),
        (lambda s: s.pin("B", "10:30"), {"planned_start": 840}, "is set for 14:00 by the list"),
        (lambda s: s.put("B", 2, 1), {"actual_start": 595}, "is in room 1 by the list"),
    ],
)
def test_a_fact_overrules_a_decision_and_says_so(small, listed, decide, news, said):
    small.set_hospital(outcome={"room_change": 0.3})
    decide(small)
    assert not small.notices
    small.update(with_rows(listed, B=news))
    b = small.day.by_id["B"]
    assert all(getattr(b.case, name) == value for name, value in news.items())
    assert (b.room, b.case.cancelled) == ("1", False)
    assert any(notice.startswith(f"B {said}") for notice in small.notices)


def test_a_list_that_agrees_with_a_decision_brings_no_notice(small, listed):
    small.cancel("C")
    small.finish("A")
    small.update(with_rows(listed, C={"cancelled": True}, A={"actual_end": 597}))
    assert (small.notices, small.day.by_id["A"].length) == ([], 117)


@pytest.mark.parametrize(
    ("in_the_list", "state", "said"),
    [
        ({"D": {"actual_start": 595}}, "waiting", "the list has D in its room from 09:55"),
        ({"D": {"actual_start": 605}}, "waiting", "It waits again"),
        ({"D": {"actual_start": 595, "actual_end": 630}}, "waiting", "It waits again"),
        ({"D": {"actual_start": 635}}, "done", "counts as finished"),
        ({"D": {"actual_start": 540, "actual_end": 604}}, "running", ""),
        ({"A": {"actual_end": 600}, "B": {"actual_start": 605}}, "running", ""),
    ],
)
def test_two_patients_never_run_in_one_room(small, listed, in_the_list, state, said):
    small.add_emergency("E", expected_duration=60, room=2, deadline="11:00")
    small.start("E")
    small.pick(at="10:40")
    small.update(with_rows(listed, **in_the_list))
    assert small.day.by_id["E"].state == state
    assert sum(op.state == "running" for op in small.day.by_room["2"]) <= 1
    about_it = " ".join(notice for notice in small.notices if notice.startswith("E "))
    assert said in about_it and bool(said) == bool(about_it)


def test_a_typed_deadline_outlasts_a_row_that_has_none(small, listed):
    small.add_emergency("E", expected_duration=30, room=2, deadline="11:00")
    small.update(with_rows(listed, case("E", None, 45, room="2", arrival="09:55")))
    assert (small.day.by_id["E"].case.deadline, small.day.by_id["E"].length) == (660, 45)


@pytest.mark.parametrize(
    ("news", "said"),
    [
        ({"C": {"room": "2"}}, "C is in room 2 by the list"),
        ({"B": {"actual_start": 599}, "A": {"actual_end": 590}}, "C was to go sooner"),
        ({"D": {"cancelled": True}}, "D is cancelled by the list"),
    ],
)
def test_news_that_upsets_an_order_or_takes_a_case_away_is_said(small, listed, news, said):
    small.put("C", 1, 1)
    small.update(with_rows(listed, **news))
    assert [notice[: len(said)] for notice in small.notices] == [said]


def test_a_case_that_comes_to_wait_for_a_closed_room_is_pointed_out(small):
    small.cancel("D")
    small.close_room(2)
    small.restore("D")
    assert small.notices == ["D is waiting for room 2, which has no team."]


def test_later_news_of_a_case_replaces_the_earlier(small, listed):
    for newer, said in (
        (with_rows(listed, without=["B"]), "B has gone from the list."),
        (listed, "B is back in the list."),
        (with_rows(listed, B={"deadline": 660}), "B now has to start by 11:00."),
    ):
        small.update(newer)
        assert small.notices == [said]


def test_a_typed_emergency_that_may_have_reached_the_list_is_pointed_out(small, listed):
    small.add_emergency("E", expected_duration=30, room=2)
    small.update(with_rows(listed, case("4711", None, arrival="09:55")))
    assert small.notices[0].startswith("E was typed in, and the list now has 4711.")


def test_a_notice_stays_until_it_is_dismissed(small, listed):
    shown = panel("day", small)
    small.update(with_rows(listed, without=["C"]))
    small.pick(at="10:15")
    assert "C has gone from the list" in text(shown)
    press(shown, "dismiss")
    assert "has gone" not in text(shown)


def test_a_decision_keeps_to_its_date_whichever_day_is_in_view(listed, settings):
    both = listed.with_day(TUESDAY, listed.on(MONDAY))
    space = orlib.Workspace(both, settings)
    space.pick(date=MONDAY, at="10:00")
    space.pin("B")
    space.add_emergency("E", expected_duration=30, room=2)
    space.pick(date=TUESDAY)
    space.update(with_rows(both, date=TUESDAY, B={"planned_start": 700}))
    assert (space.day.by_id["B"].pin, times(space.day)["B"]) == (None, "12:30")
    space.pick(date=MONDAY)
    assert space.day.by_id["B"].pin is not None and "E" in space.day.by_id


def test_a_day_with_decisions_stays_when_the_export_moves_on(small, listed):
    small.cancel("C")
    small.update(orlib.CaseList.of(listed.on(MONDAY), TUESDAY))
    assert (small.day.date, small.day.by_id["C"].state) == (TUESDAY, "waiting")
    small.pick(date=MONDAY, at="10:00")
    assert small.day.by_id["C"].state == "cancelled"


def test_a_list_without_dates_does_not_take_yesterdays_pins_along(listed, settings):
    space = orlib.Workspace(orlib.CaseList.of(listed.on(MONDAY)), settings)
    space.pick(at="10:00")
    space.pin("B")
    space.update(orlib.CaseList.of([case("A", "08:30"), case("B", "13:00")]))
    assert space.day.by_id["B"].pin is None and "another day" in space.notices[0]


def test_undo_takes_back_the_decision_and_not_the_news(small, listed):
    small.cancel("C")
    small.update(with_rows(listed, case("E", None, arrival="10:05")))
    small.pick(at="10:10")
    for step, state in ((small.undo, "waiting"), (small.redo, "cancelled")):
        step()
        assert (small.day.by_id["C"].state, small.day.by_id["E"].state) == (state, "waiting")


def test_reading_an_upload_again_keeps_the_decisions(sample, listed):
    shown = panel("files", sample)
    upload(shown, "today.csv", as_file(listed))
    sample.pick(at="10:00")
    sample.cancel("C")
    control(shown, "Read it again").click()
    upload(shown, "today (1).csv", as_file(with_rows(listed, D={"expected_duration": 20})))
    assert (sample.day.by_id["C"].state, sample.day.by_id["D"].length) == ("cancelled", 20)


def test_an_upload_without_dates_asks_before_decisions_go(sample, listed):
    shown, content = panel("files", sample), as_file(orlib.CaseList.of(listed.on(MONDAY)))
    upload(shown, "today.csv", content)
    sample.pick(at="10:00")
    sample.cancel("C")
    upload(shown, "later.csv", content)
    assert (sample.day.source, "the same day's list?" in text(shown)) == ("today.csv", True)
    control(shown, "It is a newer copy: keep my decisions").click()
    assert (sample.day.source, sample.day.by_id["C"].state) == ("later.csv", "cancelled")


def test_going_back_to_a_scenario_keeps_the_decisions_and_their_calls(small):
    small.keep("before")
    kept = small.shown.starts
    small.cancel("C")
    small.recall("before")
    assert small.shown.starts == kept
    assert (small.day.by_id["C"].state, small.calls["case"][0]) == ("cancelled", "C")
    assert "as they were when kept" in text(panel("one-day", small))


def test_a_restart_after_editing_the_hospital_file_keeps_the_decisions(site, settings):
    space = site.open()
    space.pick(at="10:00")
    space.cancel("C")
    space.set_hospital(holding={"beds": 3}, recovery={"beds": 4})
    orlib.write_hospital(settings.replace(recovery={"beds": 7}), site.hospital)
    space = site.open()
    assert space.day.by_id["C"].state == "cancelled"
    assert (space.hospital.holding.beds, space.hospital.recovery.beds) == (3, 7)
    assert any("has changed recovery.beds" in notice for notice in space.notices)


def test_a_changed_hospital_file_is_used_after_another_was_opened_in_the_page(site, settings):
    site.open().load(hospital=settings.replace(recovery={"beds": 4}))
    assert site.open().hospital.recovery.beds == 4
    orlib.write_hospital(settings.replace(recovery={"beds": 7}), site.hospital)
    space = site.open()
    assert space.hospital.recovery.beds == 7
    space.undo()
    assert site.open().hospital.recovery.beds == 4


def test_whatever_would_replace_work_asks_first(site, tmp_path):
    other = orlib.Workspace().save(tmp_path / "other.json").read_bytes()
    space = site.open()
    space.pick(at="10:00")
    space.cancel("C")
    space.set_hospital(recovery={"beds": 4})
    for attempt, question in (
        (lambda: upload(site.page, "other.json", other), "would replace your work"),
        (lambda: upload(site.page, "new.toml", "[day]\nstep = 5"), "you set for recovery.beds"),
        (control(site.page, "Start afresh").click, "drops your 2 decisions"),
    ):
        attempt()
        assert question in text(site.page)
        control(site.page, "Leave it").click()
        assert (len(space.log), space.hospital.recovery.beds) == (2, 4)
    upload(site.page, "other.json", other)
    control(site.page, "Open it anyway").click()
    assert len(space.cases) > 1000
    space.undo()
    assert (len(space.cases), space.day.by_id["C"].state) == (4, "cancelled")


def test_settings_typed_before_the_first_upload_stay(sample, listed):
    sample.set_hospital(day={"close": "17:30"}, recovery={"beds": 4})
    upload(panel("files", sample), "today.csv", as_file(listed))
    assert (sample.day.rooms["1"].close, sample.hospital.recovery.beds) == (17 * 60 + 30, 4)
    assert not sample.hospital.rooms


def test_a_mapping_is_kept_for_the_next_file_and_in_the_settings(sample):
    shown, export = panel("files", sample), as_csv(header=renamed(room="Where"))
    upload(shown, "march.csv", export)
    control(shown, "room is").value = "Where"
    control(shown, "Read it again").click()
    upload(shown, "april.csv", export.replace("2026-0", "2027-0"))
    assert (sample.day.source, sample.day.date.year) == ("april.csv", 2027)
    settings = orlib.read_hospital(io.BytesIO(downloaded(shown, "Download the settings")))
    assert settings.columns["room"] == "Where"
    upload(shown, "other layout.csv", as_csv(header=renamed(room="Theatre")))
    assert sample.day.source == "other layout.csv"


def test_an_emergency_is_saved_as_its_form_last_read(small):
    shown = Workbench(small)
    control(shown, "+ Emergency").click()
    control(shown, "Must start by").value = "13:00"
    control(shown, "Find it a place").click()
    settle()
    outdated = control(shown, "Put it here")
    control(shown, "Minutes").value, control(shown, "Must start by").value = "25", "12:00"
    outdated.click()
    assert "E1" not in small.day.by_id
    control(shown, "Find it a place").click()
    settle()
    control(shown, "Put it here").click()
    assert (small.day.by_id["E1"].length, small.day.by_id["E1"].case.deadline) == (25, 720)
    control(shown, "+ Emergency").click()
    assert [control(shown, name).value for name in ("Minutes", "Must start by")] == ["60", ""]


def test_keeping_asks_before_it_replaces_a_scenario(small):
    small.keep("first")
    shown, before = panel("scenarios", small), small.compare()
    small.cancel("C")
    control(shown, "Name").value = "first"
    control(shown, "Keep this scenario").click()
    assert small.compare().equals(before) and "already" in text(shown)
    control(shown, "Replace it").click()
    assert small.compare()["cancellations"][0] == 1


def test_a_scenario_and_a_what_if_never_replace_each_other(sample):
    sample.keep("one day")
    sample.keep("many days", {"turnover_change": -5})
    before = history_of(sample).now
    scenarios, what_ifs = panel("scenarios", sample), panel("what-if", sample)
    control(scenarios, "Name").value, control(what_ifs, "Name").value = "many days", "one day"
    control(scenarios, "Keep this scenario").click()
    what_ifs.activate(False)  # This saves playing the days.
    control(what_ifs, "Recovery beds").value = "3"
    control(what_ifs, "Keep this what-if").click()
    assert 'There is a what-if "many days" already' in text(scenarios)
    assert 'There is a scenario "one day" already' in text(what_ifs)
    for name, what_if in ((" many days", None), ("one day", {"turnover_change": 5})):
        with pytest.raises(orlib.InputError, match="Choose another name"):
            sample.keep(name, what_if)
    assert history_of(sample).now.decided == before.decided


@pytest.mark.parametrize(
    ("what_if", "said"), [(None, "1 kept scenario"), ({"turnover_change": -5}, "1 what-if")]
)
def test_opening_a_workspace_asks_before_it_replaces_what_is_kept(sample, tmp_path, what_if, said):
    other = sample.save(tmp_path / "other.json").read_bytes()
    sample.keep("mine", what_if)
    shown = panel("files", sample)
    control(shown, "Anonymise all reports").value = True
    upload(shown, "other.json", other)
    assert f"with its {said}." in text(shown) and history_of(sample).now.work_done == said
    control(shown, "Open it anyway").click()
    assert not history_of(sample).now.work_done and control(shown, "Anonymise all reports").value


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("workbench", "Undo"),
        ("workbench", "Redo"),
        ("picker", "Undo"),
        ("picker", "Redo"),
        ("scenarios", "Forget it"),
        ("what-if", "Forget this what-if"),
    ],
)
def test_a_second_click_that_waited_for_the_first_does_nothing(sample, name, label):
    for number in "123":
        sample.keep(f"what-if {number}", {"turnover_change": -5})
        sample.keep(f"scenario {number}")
    sample.undo()
    sample.undo()
    shown = Workbench(sample, screen="data") if name == "workbench" else panel(name, sample)
    button = control(shown, label)
    button.click()
    button.click()
    state = history_of(sample).now
    assert len(state.kept) + len(state.what_ifs) == (5 if label == "Redo" else 3)


@pytest.mark.parametrize(
    ("answer", "state"),
    [
        ("It is another day: start again", "waiting"),
        ("It is a newer copy: keep my decisions", "cancelled"),
    ],
)
def test_a_served_list_without_dates_asks_whether_it_is_another_day(site, answer, state):
    def typed_list(*starts):
        return orlib.CaseList.of([case(str(n), start) for n, start in enumerate(starts, 1)])

    orlib.write_cases(typed_list("10:30", "11:30", "12:30"), site.list)
    space = site.open()
    space.pick(at="10:00")
    space.cancel("2")
    for last in ("14:00", "14:15"):
        assert "the same day's list?" in site.save(typed_list("11:00", "12:00", "13:00", last))
        assert "4" not in space.day.by_id
    control(site.page, answer).click()
    space.pick(at="10:00")
    assert (space.day.by_id["2"].state, len(space.day.cases)) == (state, 4)
    assert "Out of date" not in site.look()


def test_advice_on_a_day_that_is_over_is_not_on_record_for_a_pilot(sample):
    assert 'data-action="take"' in text(panel("day", sample))
    assert not history_of(sample).now.record.offers
    so_far = [
        replace(row, actual_start=None, actual_end=None) if (row.actual_start or 0) > 600 else row
        for row in history_of(sample).now.listed.cases.on(sample.day.date)
    ]
    sample.update(orlib.CaseList.of(so_far, sample.day.date))
    text(panel("day", sample))
    assert history_of(sample).now.record.offers


def test_a_scenario_is_not_kept_while_its_search_runs(sample):
    shown = panel("one-day", sample)
    sample.pick(at="hindsight", room="all")
    control(shown, "Name").value = "too soon"
    control(shown, "Keep this scenario").click()
    assert "still running" in text(shown) and sample.compare().is_empty()
    control(shown, "Stop").click()
    settle("orlib-search")


def test_a_search_that_is_stopped_early_does_not_replace_a_better_result(sample, monkeypatch):
    sample.pick(at="12:00")
    best, stopped = sample.solve(), threading.Event()
    stopped.set()
    # The second core might otherwise anneal its way to the optimum before it hears of the stop.
    monkeypatch.setattr("orlib.search.optimum.ROUNDS", [(0, (0, 0), 0)])
    assert orlib.solve(sample.day, stop=stopped).total > best.total
    sample.solve(stop=stopped)
    assert sample.shown is best


def three_steps(site):
    space = site.open()
    space.pick(at="10:00")
    for name in "BCD":
        space.cancel(name)
    folder = site.saved()
    return [folder / row[0] for row in json.loads((folder / "steps.json").read_text())["steps"]]


@pytest.mark.parametrize(
    ("damaged", "waiting", "said"), [(1, [], "Your work is whole"), (3, ["D"], "may be missing")]
)
def test_a_damaged_step_costs_that_step_alone(site, damaged, waiting, said):
    steps = three_steps(site)
    steps[damaged].write_bytes(steps[damaged].read_bytes()[:500])
    space = site.open()
    assert [op.id for op in space.day.waiting] == waiting and said in space.notices[0]
    space.extend("A", 10)
    space = site.open()
    for _ in range(3):
        space.undo()
    assert len(space.day.waiting) == 3 and steps[damaged].with_suffix(".damaged").exists()


@pytest.mark.parametrize(
    ("good", "bad", "said"),
    [
        ('"at": "10:00"', '"at": "1O:00"', 'view.at: "1O:00" is not a time'),
        ('"now": 600', '"now": "ten"', "log.0.decision.now"),
    ],
)
def test_one_bad_value_costs_its_step_alone(site, good, bad, said):
    step = three_steps(site)[2]
    step.write_text(step.read_text().replace(good, bad))
    with pytest.raises(orlib.InputError, match=said):
        orlib.Workspace.open(step)
    space = site.open()
    assert len(space.log) == 3 and "Your work is whole" in space.notices[0]


def test_a_damaged_index_costs_nothing(site):
    (three_steps(site)[0].parent / "steps.json").write_text("[{")
    assert len(site.open().log) == 3


@pytest.mark.parametrize("cut", ["after a row", "within a row", "to nothing"])
def test_a_half_written_list_is_not_used(site, listed, cut):
    space = site.open()
    space.pick(at="10:00")
    space.cancel("D")
    newer = as_file(with_rows(listed, B={"expected_duration": 20}))
    ends = {"after a row": newer.rindex(b"D,"), "within a row": -8, "to nothing": 0}
    site.list.write_bytes(newer[: ends[cut]])
    assert "Out of date" in site.look()
    assert (space.day.by_id["D"].state, space.day.by_id["B"].length) == ("cancelled", 60)
    site.list.write_bytes(newer)
    assert "Out of date" not in site.look()
    assert (space.day.by_id["D"].state, space.day.by_id["B"].length) == ("cancelled", 20)


@pytest.mark.parametrize("way", ["by a click", "by a second save"])
def test_a_list_that_really_lost_its_last_case_is_used(site, listed, way):
    space = site.open()
    space.pick(at="10:00")
    space.pin("D")
    assert "without D" in site.save(with_rows(listed, without=["D"]))
    if way == "by a click":
        control(site.page, "Use that list anyway").click()
    else:
        site.save(with_rows(listed, without=["D"], B={"expected_duration": 100}))
    assert "D" not in space.day.by_id and "no longer in the list" in space.notices[0]
    site.save(listed)
    assert space.day.by_id["D"].pin is not None


@pytest.mark.skipif(os.name != "posix", reason="reads modes")
def test_work_and_its_undo_outlive_a_restart_in_files_of_the_owner_alone(site):
    three_steps(site)
    assert {p.stat().st_mode & 0o077 for p in (autosave.home(), *autosave.home().rglob("*"))} == {0}
    space = site.open()
    space.undo()
    assert [op.id for op in space.day.waiting] == ["D"]


def test_work_that_80af418_autosaved_opens_whole_and_outlasts_a_newer_list(site):
    stored = ROOT / "tests" / "released" / "80af418" / "autosaved"
    shutil.copytree(
        stored / "work", autosave.home() / "0123456789abcdef", copy_function=shutil.copy
    )
    os.utime(autosave.home() / "0123456789abcdef")
    shutil.copy(stored / "list.csv", site.list)
    shutil.copy(stored / "hospital.toml", site.hospital)
    space = site.open()
    # As that release showed it.
    stood = {"A": 485, "B": 713, "C": 653, "D": 600, "F": 720, "G": None, "U": 660, "E1": 773}
    assert (space.day.standing, queue(space.day, 2)) == (stood, ["U", "F"])
    assert orlib.check(space.day).total == pytest.approx(106.714)
    assert (len(space.log), len(space.compare()), space.hospital.recovery.beds) == (9, 1, 4)
    assert not space.notices
    listed = orlib.read_cases(site.list)
    site.save(with_rows(listed, U={"deadline": 720}, F={"expected_duration": 20}))
    space.undo()
    cases = {op.id: op for op in space.day.operations}
    assert (cases["U"].room, cases["U"].case.deadline, cases["F"].length) == ("2", 720, 20)
    assert (cases["G"].state, cases["F"].pin, cases["D"].state) == ("waiting", 720, "running")


def test_steps_that_80af418_autosaved_can_be_undone_without_their_files(tmp_path):
    """As with an uploaded list, which cannot be read again."""
    folder = ROOT / "tests" / "released" / "80af418" / "autosaved" / "work"
    names = json.loads((folder / "steps.json").read_text())
    work = shutil.copytree(folder, tmp_path / "work", copy_function=shutil.copy)
    history = autosave.Autosave(work, start=None)
    history.go(saved.read(io.BytesIO(saved.dumps(history.now))))
    for name in reversed(names[:-1]):
        history.undo()
        then = saved.read(folder / name)
        assert history.now.standing.cases.in_minutes.equals(then.standing.cases.in_minutes)
        assert history.now.standing.hospital == then.standing.hospital


def test_steps_of_format_1_can_be_undone_after_more_work_in_format_2(tmp_path):
    folder = ROOT / "tests" / "released" / "80af418" / "autosaved" / "work"
    names = json.loads((folder / "steps.json").read_text())
    work = shutil.copytree(folder, tmp_path / "work", copy_function=shutil.copy)
    oldest = json.loads((work / names[0]).read_bytes())
    assert oldest["log"].pop()["action"] == "Changed recovery.beds"
    oldest["current"]["hospital"]["recovery"]["beds"] = 9
    (work / names[0]).write_text(json.dumps(oldest))
    steps = [saved.read(work / name) for name in names]
    space = orlib.Workspace.open(folder / names[-1])
    space.restore("G")
    space.set_hospital(recovery={"beds": 7})
    newest = json.loads(space.save(work / "newest.json").read_bytes())
    marks = {"list_has_decisions": True, "hospital_has_decisions": True}
    assert not marks.keys() & newest["facts"].keys()
    newest |= {"format": 2, "facts": newest["facts"] | marks}
    (work / "newest.json").write_text(json.dumps(newest))
    (work / "steps.json").write_text(json.dumps([*names, "newest.json"]))

    history = autosave.Autosave(work, start=None)
    assert (history.now.today.day.standing, history.now.notices) == (space.day.standing, [])
    for then in reversed(steps):
        history.undo()
        assert history.now.today.day.standing == then.today.day.standing
        assert history.now.standing.hospital == then.standing.hospital


def test_the_decisions_in_a_format_1_file_outlast_a_newer_list():
    release = ROOT / "tests" / "released" / "80af418"
    space = orlib.Workspace.open(release / "workspace.json")
    before = space.day.standing
    listed = orlib.read_cases(release / "cases.csv")
    space.update(with_rows(listed, **{"C01-15": {"deadline": 645}}))
    moved = space.day.by_id["C01-15"]
    assert (space.day.standing, moved.room, moved.case.deadline) == (before, "7", 645)


def test_work_that_7297030_autosaved_opens_whole(site):
    stored = ROOT / "tests" / "released" / "7297030" / "autosaved"
    # That release named the folder in this way.
    inputs = str(site.list.parent), str(site.list), hashlib.sha256(b"").digest()
    folder = autosave.home() / hashlib.sha256(repr(inputs).encode()).hexdigest()[:16]
    shutil.copytree(stored / "work", folder, copy_function=shutil.copy)
    os.utime(folder)
    shutil.copy(stored / "list.csv", site.list)
    shutil.copy(stored / "hospital.toml", site.hospital)
    space = site.open()
    # As that release showed it.
    stood = {"A": 485, "B": 783, "C": 678, "D": 600, "F": 720, "G": None, "U": 738, "E1": 660}
    assert (space.day.standing, queue(space.day, 1)) == (stood, ["C", "U", "B"])
    assert orlib.check(space.day).total == pytest.approx(106.85)
    assert (space.hospital.recovery.beds, space.hospital.weight("recovery")) == (4, 0.5)
    space.save(again := site.list.with_suffix(".json"))
    for kept in (space.compare(), orlib.Workspace.open(again).compare()):
        assert dict(kept["scenario", "total"].rows()) == {"Four beds": pytest.approx(100.57)}
    state = history_of(space).now
    assert state.what_ifs["Faster turnovers"].changes == {"turnover_change": -5}
    assert space.what_ifs().to_frame()["scenario"][0] == "Faster turnovers"
    assert (len(space.log), len(state.calls_made), space.notices) == (8, 5, [])
    for _ in range(10):
        space.undo()
    assert (len(space.log), space.day.by_id["G"].state) == (0, "waiting")
