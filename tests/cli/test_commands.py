import json
import os
import signal
import socket
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import orlib
from orlib.cli import serve
from tests.builders import KNOWN, SAMPLE

NOON = [*SAMPLE, "--date", "2026-03-02", "--at", "12:00", "--known-ends"]
EXAMPLE = [KNOWN / "a" / "cases.csv", "--hospital", KNOWN / "a" / "hospital.toml"]
SCORED = {"date", "at", "total", "penalties", "cancellations", "violations", "schedule"}


def test_check(run):
    checked = run("check", *NOON, "--json")
    (line,) = checked.lines
    assert (checked.status, line["total"]) == (1, pytest.approx(13.08867, abs=1e-4))
    assert set(line) >= SCORED
    assert len(line["violations"]) == 9
    assert line["schedule"][0] == {
        "case": "C01-01",
        "room": "1",
        "start": "08:03",
        "end": "09:08",
        "state": "done",
    }


def test_a_priority_overrides_the_settings(run):
    (usual,), (free,) = (
        run("check", *NOON, "--json", *more).lines for more in ([], ["--priority", "ward=0"])
    )
    assert usual["total"] - free["total"] == pytest.approx(0.11 * usual["penalties"]["ward"])


def test_options_for_a_person(run):
    shown = run("options", *NOON, "--room", "3", "--risk", "--certain").out
    assert all(
        text in shown
        for text in ("standing", "option 3", "Room 3: start", "its deadline", "simulated")
    )


def test_options_for_all_rooms(run):
    lines = run("options", *NOON, "--room", "all", "--count", "2", "--json").lines
    assert [line["room"] for line in lines] == ["1", "3", "4", "5", "6", "7", "8", "9"]
    assert all(
        len(line["options"]) <= 2 and bool(line["options"]) != bool(line["fallback"])
        for line in lines
    )


@pytest.mark.parametrize(
    "command", [["solve"], ["options", "--room", "all"], ["options", "--room", "3"]]
)
@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_what_is_written_reads_back_to_the_same_score(run, command, name):
    found = run(*command, *NOON, "--json", "-o", name, "--anyway").lines[-1]
    best = found if command == ["solve"] else found["fallback"] or found["options"][0]
    (again,) = run("check", name, *NOON[1:], "--json").lines
    assert {key: again[key] for key in SCORED} == {key: best[key] for key in SCORED}
    assert len(orlib.read_cases(name)) == 1170


@pytest.mark.parametrize("dates", ["all", "2026-03-02..2026-03-03"])
def test_options_over_many_days_pass_by_a_day_without_the_room(run, dates):
    rows = "2026-03-02,1,08:00,60\n2026-03-03,2,08:00,60\n"
    Path("cases.csv").write_text(f"date,room,planned_start,expected_duration\n{rows}")
    done = run("options", "cases.csv", "--date", dates, "--room", "2", "--certain", "--json")
    assert (done.status, [line["date"] for line in done.lines]) == (0, ["2026-03-03"])
    assert "room 2 is not in use" in done.err


def test_solve_gives_a_line_a_day(run):
    lines = run("solve", *EXAMPLE, "--date", "all", "--at", "11:00", "--json").lines
    assert len({line["date"] for line in lines}) == 8
    assert all(line["bound"] == line["total"] for line in lines if line["status"] == "optimal")


@pytest.mark.parametrize("flags", [(), ("--json",)])
def test_a_searchs_note_is_printed_once(run, monkeypatch, flags):
    def solve(day, solve=orlib.solve, **how):
        return replace(solve(day, **how), notes=("Memory ran short.",))

    monkeypatch.setattr(orlib, "solve", solve)
    done = run("solve", *EXAMPLE, "--date", "2026-06-01", "--at", "11:00", *flags)
    assert (done.out + done.err).count("Memory ran short.") == 1


def test_only_a_terminal_shows_a_searchs_progress(run, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    for is_a_terminal in (False, True):
        monkeypatch.setenv("TTY_COMPATIBLE", str(int(is_a_terminal)))
        done = run("solve", *NOON, "--json")
        assert (f"at 12:00: best {done.lines[0]['total']:.2f}" in done.err) == is_a_terminal


def test_place_writes_the_emergency_at_its_first_place(run):
    new = ["--case", "E1", "--minutes", "45", "--deadline", "14:00"]
    (line,) = run("place", *NOON, *new, "--json", "-o", "out.csv").lines
    (again,) = run("check", "out.csv", *NOON[1:], "--json").lines
    first, written = line["places"][0], again["schedule"][-1]
    assert (written["case"], written["room"], written["start"]) == (
        "E1",
        first["room"],
        first["start"],
    )
    assert again["total"] == line["best"]["total"]


def test_replay_always_has_none(run):
    lines = run(
        "replay", *EXAMPLE, "--date", "2026-06-01", "--policy", "rooms-by-name", "--json"
    ).lines
    assert [(line["policy"], line["at"]) for line in lines] == [
        ("none", "hindsight"),
        ("rooms-by-name", "hindsight"),
    ]
    assert "new times told" in run("replay", *EXAMPLE, "--date", "2026-06-01").out


def test_a_study_writes_its_priorities_as_settings(run):
    (line,) = run("study", "priorities", *EXAMPLE, "--jobs", "1", "--json", "-o", "new.toml").lines
    written = orlib.read_hospital("new.toml")
    assert [written.weight(row["stakeholder"]) for row in line["frames"]["priorities"]] == [
        row["priority"] for row in line["frames"]["priorities"]
    ]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["check", "nowhere.csv"], "nowhere.csv: cannot be read"),
        (["check", *SAMPLE, "--at", "10:00"], "Choose one, as in --date 2026-03-02"),
        (["check", *SAMPLE, "--date", "2026-03-02"], "needs a view"),
        (["check", *NOON, "--at", "noonish"], "is not a time"),
        (["check", *NOON, "--date", "2020-01-01"], "no cases on 2020-01-01"),
        (["check", *NOON, "--step", "0"], "from 1 to 60"),
        (["check", *NOON, "--priority", "wart=1"], 'Did you mean "ward"?'),
        (["check", *NOON, "--at", "hindsight", "--risk"], "nothing is uncertain"),
        (["options", *NOON, "--room", "77"], 'no room "77"'),
        (["options", *NOON, "--room", "1", "--count", "0"], "number of options cannot be 0"),
        (["solve", *NOON, "--time-limit", "-1"], "time limit cannot be -1"),
        (
            ["solve", *NOON, "--at", "hindsight", "-o", "out.csv"],
            "would overwrite what really happened",
        ),
        (["solve", *NOON, "-o", "out.txt"], "End the name with .csv"),
        (["solve", *NOON, "-o", "no/out.csv"], "folder does not exist"),
        (["place", *NOON, "--minutes", "soon"], "not a length"),
        (["place", *NOON, "--case", "C01-01"], "not a waiting emergency"),
        (
            ["replay", *SAMPLE, "--date", "all", "--policy", "advise"],
            'Did you mean "advice"?',
        ),
        (["report", *NOON, "-o", "out.csv"], "End the name with .html"),
        (["study", "kpis", "--at", "10:00"], "takes no at"),
        (["study", "kpis", "--jobs", "0"], "number of jobs cannot be 0"),
        (["lab", "nowhere.csv"], "cannot be read"),
    ],
)
def test_bad_input_gets_a_remedy_and_writes_nothing(run, arguments, said, monkeypatch):
    monkeypatch.setenv("JUPYTER_PATH", "")
    refused = run(*arguments)
    assert (refused.status, refused.out) == (2, "")
    assert said in refused.err
    assert not list(Path.cwd().iterdir())


def test_a_port_in_use_is_refused(run):
    with socket.create_server((serve.LOOPBACK, 0)) as taken:
        assert "is not free" in run("workshop", "--port", taken.getsockname()[1]).err


def test_lab_copies_the_notebooks_but_never_over_the_users(tmp_path):
    first = serve._users_notebooks(tmp_path)
    assert json.loads(first.read_bytes())["cells"]
    first.write_text("mine")
    assert serve._users_notebooks(tmp_path).read_text() == "mine"


def test_writing_over_the_input_keeps_its_other_days_or_is_refused(run):
    orlib.write_cases(orlib.sample()[0], "cases.csv")
    assert run("solve", "cases.csv", *NOON[1:], "-o", "cases.csv", "--anyway").status == 0
    assert orlib.read_cases("cases.csv").on(orlib.sample()[0].dates[5]) == orlib.sample()[0].on(
        orlib.sample()[0].dates[5]
    )

    export = "room,planned_start,expected_duration,patient\n1,08:00,60,Private\n"
    Path("export.csv").write_text(export)
    assert "would lose" in run("solve", "export.csv", "-o", "export.csv").err
    assert Path("export.csv").read_text() == export


def test_control_characters_never_reach_the_terminal(run):
    Path("cases.csv").write_text(
        "case,room,planned_start,expected_duration\n\x1b[2J[bold]A,1,08:00,60\nB,1,08:30,60\n"
    )
    shown = run("check", "cases.csv").out
    assert "\\x1b[2J[bold]A" in shown
    assert "\x1b" not in shown


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signal to send")
def test_ctrl_c_prints_the_best_so_far():
    arguments = [
        "solve",
        *SAMPLE,
        "--date",
        "2026-03-02",
        "--at",
        "hindsight",
        "--time-limit",
        "300",
        "--json",
    ]
    code = (
        "import os, signal, orlib; from orlib.cli.main import main; solve = orlib.solve\n"
        f"interrupt = lambda p: p.best and os.kill(os.getpid(), {signal.SIGINT.value})\n"
        "def interrupted(day, stop, **rest):\n"
        "    rest['progress'] = lambda p: stop.is_set() or interrupt(p)\n"
        "    return solve(day, stop=stop, **rest)\n"
        f"orlib.solve = interrupted; main({arguments})"
    )
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert json.loads(ended.stdout)["status"] == "feasible"
    assert "Stopped at" in ended.stderr


def test_a_study_keeps_its_days_in_an_output_folder(run):
    first = run("study", "kpis", "--jobs", "1", "--json", "--folder", "kept", EXAMPLE[0])
    assert (first.status, len(list(Path("kept").iterdir()))) == (0, 8)
    assert run("study", "kpis", EXAMPLE[0], "--json", "--folder", "kept").lines == first.lines


def status_and_errors(stdout, *arguments):
    command = [sys.executable, "-m", "orlib", "check", *SAMPLE, "--date=2026-03-02", "--at=10:00"]
    done = subprocess.run([*command, *arguments], stdout=stdout, stderr=subprocess.PIPE, text=True)
    assert "Traceback" not in done.stderr and "Exception ignored" not in done.stderr
    return done.returncode, done.stderr.splitlines()[-1]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_gives_a_message():
    with Path("/dev/full").open("w") as full:
        status, message = status_and_errors(full, "--json")
    assert status == 3 and message.startswith("orlib: The disk is full.")


def test_a_closed_pipe_gives_a_message():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe:
        status, message = status_and_errors(pipe)
    assert status == 141 and message.startswith("orlib: The output was cut short")


def test_ctrl_c_gives_one_short_line(run, monkeypatch):
    def interrupted(day):
        raise KeyboardInterrupt

    monkeypatch.setattr(orlib, "check", interrupted)
    done = run("check", *SAMPLE, "--date=2026-03-02", "--at=10:00")
    assert (done.status, done.err.splitlines()[-1]) == (130, "orlib: Stopped by Ctrl-C.")


def test_an_unexpected_failure_does_not_claim_that_a_rule_is_broken(run, monkeypatch):
    monkeypatch.setattr(orlib.ScoredSchedule, "to_dict", lambda self: 1 / 0)
    done = run("check", *SAMPLE, "--date=2026-03-02", "--at=10:00", "--json")
    assert done.status == 3 and "ZeroDivisionError" in done.err


def test_a_report_on_past_days_says_that_it_does_not_use_the_time(run):
    days = "--date", "2026-03-02..2026-03-03", "--jobs", 1, "-o", "days.html"
    assert "--at is not used" in run("report", *SAMPLE, *days, "--at", "plan").err
    assert "--at is not used" not in run("report", *SAMPLE, *days).err
