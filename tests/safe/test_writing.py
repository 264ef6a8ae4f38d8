"""No harmful schedule is applied, no file is lost or opened to others, and the limits hold."""

import io
import os
from pathlib import Path

import polars as pl
import pytest

import orlib
from tests.builders import SAMPLE, case, day

MORNING = (*SAMPLE, "--date", "2026-03-02", "--at", "10:00")
EXPORT = "Case,Date,Theatre,Start,Minutes,Remarks\nA,{},1,08:00,60,Keep this\n"


@pytest.fixture(scope="module")
def optimum():
    cases, hospital = orlib.sample()
    return cases, orlib.solve(orlib.view(cases, hospital, date="2026-03-02", at="10:00"))


def test_an_optimum_that_plays_out_worse_says_so_and_is_only_accepted_anyway(optimum):
    cases, solution = optimum
    played = solution.to_dict()["played_out"]
    assert (solution.status, played["verdict"]) == ("optimal", "worse")
    assert played["schedule"]["outcome"] > played["standing"]["outcome"]
    with pytest.raises(orlib.InputError, match=r"WORSE.*advise.*anyway=True"):
        cases.accept(solution)
    accepted = cases.accept(solution, anyway=True)
    after = orlib.view(accepted, solution.day.hospital, date="2026-03-02", at="10:00")
    assert orlib.check(after).total == pytest.approx(solution.total)
    assert "although it plays out worse" in " ".join(after.notes)


def test_a_schedule_that_risks_a_deadline_is_refused_even_if_it_is_cheaper():
    cases = case("A", "10:00", 50), case("E", None, 240, arrival="09:00", deadline="11:00")
    seen = day(*cases, at="10:00", outcome={"missed_deadline": 0, "emergency_hour": 0})
    risky = orlib.check(seen, {"A": "10:00", "E": "10:50"})
    assert not risky.clashes and risky.played_out.verdict == "better"
    with pytest.raises(orlib.InputError, match="E's chance of starting too late rises from 0%"):
        orlib.CaseList.of(cases).accept(risky)


def test_a_harmless_schedule_and_advice_are_accepted(optimum):
    cases, solution = optimum
    assert cases.accept(orlib.advise(solution.day)).notes == cases.notes
    calm = day(case("A"))
    assert len(orlib.CaseList.of(calm.cases).accept(orlib.solve(calm))) == 1


@pytest.mark.parametrize("command", [["solve"], ["options", "--room", "all", "--certain"]])
def test_a_command_prints_a_harmful_schedule_but_writes_it_only_anyway(run, command):
    refused = run(*command, *MORNING, "--json", "-o", "new.csv")
    assert (refused.status, Path("new.csv").exists()) == (2, False)
    assert refused.lines and "--anyway" in refused.err and "advise" in refused.err
    forced = run(*command, *MORNING, "--json", "-o", "new.csv", "--anyway")
    assert Path("new.csv").exists() and "was applied anyway" in forced.err


@pytest.mark.parametrize("inputs", [["a.csv"], ["a.csv", "b.csv"], ["b.csv", "a.csv"]])
def test_an_export_that_was_read_is_never_replaced(run, inputs):
    for name, date in (("a.csv", "2026-03-02"), ("b.csv", "2026-03-03")):
        Path(name).write_text(EXPORT.format(date))
    result = run("advise", *inputs, "--date", "2026-03-02", "-o", "a.csv", "--force")
    assert (result.status, Path("a.csv").read_text()) == (2, EXPORT.format("2026-03-02"))


@pytest.mark.parametrize("name", ["new.csv", "new.xlsx", "new.parquet"])
def test_only_a_list_that_orlib_wrote_is_replaced_without_force(run, name):
    Path("a.csv").write_text(EXPORT.format("2026-03-02"))
    Path(name).write_text("Somebody's budget")
    assert "--force" in run("advise", "a.csv", "-o", name).err
    assert Path(name).read_text() == "Somebody's budget"
    assert run("advise", "a.csv", "-o", name, "--force").status == 0
    assert run("advise", "a.csv", "-o", name).status == 0
    assert run("advise", name, "-o", name).status == 0


def test_a_written_list_with_a_column_of_the_users_is_no_longer_orlibs(run):
    written = orlib.write_cases(orlib.CaseList.of([case("A")]), "a.csv")
    pl.read_csv(written).with_columns(ward=pl.lit("4B")).write_csv(written)
    assert run("advise", "a.csv", "-o", "a.csv").status == 2


@pytest.mark.skipif(os.name != "posix", reason="Windows has no such modes")
def test_patient_data_is_written_for_its_owner_alone(tmp_path):
    seen = day(case("A"))
    (tmp_path / "old.csv").touch(0o644)
    files = [
        orlib.write_cases(orlib.CaseList.of(seen.cases), tmp_path / "old.csv", overwrite=True),
        orlib.report(orlib.check(seen), tmp_path / "day.html"),
        orlib.Workspace(orlib.CaseList.of(seen.cases)).save(tmp_path / "work.json"),
    ]
    assert {file.stat().st_mode & 0o777 for file in files} == {0o600}


def test_a_save_tries_again_while_another_program_reads_the_file(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(13, "Access is denied")] * 2, Path.replace

    def as_on_windows(path, target):
        if refusals:
            raise refusals.pop()
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert orlib.write_cases(orlib.CaseList.of([case("A")]), tmp_path / "a.csv").exists()


def test_a_small_parquet_file_that_unpacks_past_the_limit_is_refused():
    row = {"case": "x" * 1000, "room": "1", "planned_start": "08:00", "expected_duration": 60}
    file = io.BytesIO()
    pl.select(pl.repeat(value, 210_000).alias(n) for n, value in row.items()).write_parquet(file)
    with pytest.raises(orlib.InputError, match="unpacked, the file is larger"):
        orlib.read_cases(io.BytesIO(file.getvalue()))


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
def test_a_key_of_thousands_of_parts_is_refused(form):
    text = form.format(".".join("a" * 3000))
    with pytest.raises(orlib.InputError, match="line 1 has over 16 parts"):
        orlib.read_hospital(io.BytesIO(text.encode()))


def test_the_settings_cannot_pass_the_limit_on_rooms():
    with pytest.raises(orlib.InputError, match="200 rooms a day"):
        day(case("A"), rooms={f"R{n}": {} for n in range(200)})


def test_one_run_is_refused_with_a_remedy(run):
    result = run("check", *MORNING, "--risk", "--runs", 1)
    assert result.status == 2 and "Ask for 2 to" in result.err


def test_only_a_report_is_replaced_by_a_report_without_force(run):
    Path("a.csv").write_text(EXPORT.format("2026-03-02"))
    Path("page.html").write_text("<p>The ward's rota</p>")
    command = "report", "a.csv", "--room", "1", "-o", "page.html"
    assert "--force" in run(*command).err and "rota" in Path("page.html").read_text()
    assert (run(*command, "--force").status, run(*command).status) == (0, 0)
