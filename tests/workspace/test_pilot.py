"""A pilot's record, against an export whose times are made up here."""

import re

import polars as pl
import pytest

import orlib
from orlib.model.clock import to_minutes
from orlib.present.cards import REASONS
from orlib.present.reports.report import report_html
from orlib.widgets import Workbench
from orlib.workspace.workspace import history_of
from tests.workspace.controls import text
from tests.workspace.lists import with_rows


@pytest.fixture
def piloted(tmp_path):
    """One change taken and one refused, saved twice; and an export in which both cases started."""
    space = orlib.Workspace()
    space.pick(date="2026-03-18", at="10:00")
    listed, taken = space.cases, space.advise().changes[0]
    refused = space.advise().evidence.steps[1][0].case
    space.refuse(refused, "Dr Who is away")
    first = space.save(tmp_path / "noon.json")
    space.take(taken.case)
    promised = space.calls.filter(case=taken.case)["start"][0]
    space.tick_off()
    late = {"room": taken.room, "actual_start": to_minutes(promised) + 20, "actual_end": 1400}
    export = with_rows(listed, date=space.day.date, **{taken.case: late})
    files = first, space.save(tmp_path / "evening.json")
    return files, orlib.write_cases(export, tmp_path / "export.csv"), taken.case, refused


def test_it_counts_each_change_once_and_holds_the_promise_against_the_export(piloted):
    files, export, taken, refused = piloted
    found = orlib.pilot(files, export)
    answers = {
        row["case"]: row for row in found.to_frame().to_dicts() if row["answer"] != "not answered"
    }
    assert (answers[taken]["answer"], answers[taken]["miss"]) == ("taken", 20)
    assert (answers[refused]["answer"], answers[refused]["reason"]) == ("refused", "Dr Who is away")
    summary = found.to_dict()
    assert summary == orlib.pilot(files[1], export).to_dict()
    assert summary["times"]["taken"] == {
        "cases": 1,
        "median_miss": 20,
        "mean_later": 20,
        "within_15": 0,
        "within_30": 1,
    }
    assert summary["times"]["calls"]["cases"] == summary["times"]["planned"]["cases"] > 0


def test_a_change_that_was_undone_was_advised_and_not_taken(sample):
    sample.accept("advice")
    sample.undo()
    assert set(orlib.pilot(sample, sample.cases).to_frame()["answer"]) == {"not answered"}


def test_the_command_writes_a_report_that_claims_no_gain(piloted, run, tmp_path):
    files, export, taken, _ = piloted
    done = run("pilot", export, "--workspaces", *files, "-o", "pilot.html")
    assert (done.status, "1 taken, 1 refused" in done.out) == (0, True)
    page = (tmp_path / "pilot.html").read_text("utf-8").partition("<script>")[0]
    assert "claims no gain" in page and "another reason" in page
    as_json = run("pilot", export, "--workspaces", *files, "--json")
    assert as_json.lines[0]["reasons"] == {"another reason": 1}
    for shown in (page, done.out, done.err, as_json.out, repr(orlib.pilot(files, export))):
        assert "Dr Who" not in shown and taken not in shown and "Patient data" not in shown
    assert not re.search(r"anaesthetist: [A-E]\b|S\d", page)


def test_typed_reasons_are_shown_when_asked_for_and_then_marked(piloted, run, tmp_path):
    files, export, taken, _ = piloted
    done = run("pilot", export, "--workspaces", "*.json", "-o", "pilot.html", "--names")
    page = (tmp_path / "pilot.html").read_text("utf-8").partition("<script>")[0]
    assert "Dr Who" in done.out and "Dr Who" in page and "Patient data" in page
    assert taken not in done.out + page
    assert "Dr Who" not in report_html(orlib.pilot(files, export, names=True), anonymise=True)


def test_every_standard_reason_is_shown(sample):
    for reason in REASONS:
        sample.refuse(sample.advise().changes[0].case, reason)
        assert reason in orlib.pilot(sample, sample.cases).to_dict()["reasons"]
        sample.undo()


def test_advice_counts_even_if_the_export_has_dropped_its_case(piloted):
    files, export, taken, _ = piloted
    fewer = orlib.CaseList(orlib.read_cases(export).in_minutes.filter(pl.col("case") != taken))
    assert orlib.pilot(files, fewer).to_dict()["answers"]["taken"] == 1


def test_the_order_of_the_workspaces_does_not_matter(piloted):
    files, export, *_ = piloted
    assert orlib.pilot(files[::-1], export).to_dict() == orlib.pilot(files, export).to_dict()


def test_files_that_do_not_belong_together_are_refused(piloted, listed, sample):
    with pytest.raises(orlib.InputError, match="none of the pilot's cases"):
        orlib.pilot(piloted[0], listed)
    with pytest.raises(orlib.InputError, match="no record of advice"):
        orlib.pilot(sample, sample.cases)
    with pytest.raises(orlib.InputError, match="no workspace"):
        orlib.pilot([], listed)


def test_an_answer_that_was_undone_after_a_save_does_not_count(sample, tmp_path):
    sample.accept("advice")
    noon = sample.save(tmp_path / "noon.json")
    sample.undo()
    assert orlib.pilot([noon, sample], sample.cases).to_dict()["answers"]["taken"] == 0


def test_advice_on_the_plan_is_not_said_to_be_given_at_midnight(sample):
    sample.pick(date="2026-03-06", at="10:00")
    sample.advise()
    sample.pick(at="plan")
    sample.advise()
    advised_at = orlib.pilot(sample, sample.cases).to_frame()["advised_at"]
    assert advised_at.unique(maintain_order=True).to_list() == ["plan", "10:00"]


def test_advice_behind_a_tab_is_not_on_record_as_seen(sample):
    text(Workbench(sample, screen="data"))
    assert not history_of(sample).now.record.offers
