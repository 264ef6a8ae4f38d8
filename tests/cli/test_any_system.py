"""What a command does about a shell, a code page or a disk that lets it down."""

import errno
import io
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest

from orlib.cli.main import main
from tests.builders import SAMPLE

HEADER = "case,date,room,planned_start,expected_duration\n"
PLANS = "--date", "all", "--json"


def write_day(name, day):
    Path(name).write_text(f"{HEADER}Łukasz,2026-03-0{day},1,08:00,60\n", "utf-8")


def test_a_pattern_that_the_shell_left_is_expanded(run):
    Path("lists [old]").mkdir()
    write_day("lists [old]/a.csv", 2)
    write_day("lists [old]/b.csv", 3)
    for pattern in ("lists [old]/*.csv", "*/?.csv"):
        assert len(run("check", pattern, *PLANS).lines) == 2
    assert len(run("check", "lists [old]/a.csv", *PLANS).lines) == 1
    assert "*.xlsx: cannot be read" in run("check", "*.xlsx").err


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such names")
def test_a_file_whose_name_looks_like_a_pattern_is_that_file(run):
    write_day("a?.csv", 2)
    write_day("ab.csv", 3)
    assert [line["date"] for line in run("check", "a?.csv", *PLANS).lines] == ["2026-03-02"]


def test_redirected_output_is_utf_8_whatever_the_code_page(tmp_path, monkeypatch):
    write_day(path := tmp_path / "Łódź.csv", 2)
    streams = {name: io.TextIOWrapper(io.BytesIO(), "cp1252") for name in ("stdout", "stderr")}
    for name, stream in streams.items():
        monkeypatch.setattr(sys, name, stream)
    assert main(["forecast", str(path)]) == 0
    streams["stderr"].flush()
    out, err = (stream.buffer.getvalue().decode() for stream in streams.values())
    assert "Łukasz" in out and "Łódź" in err and "\\u" not in out + err


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EDQUOT])
@pytest.mark.parametrize("step", ["pathlib.Path.mkdir", "orlib.studies.runner.write_whole"])
def test_a_full_disk_under_a_studys_folder_exits_with_3(run, monkeypatch, step, number):
    monkeypatch.setattr(step, Mock(side_effect=OSError(number, "full")))
    done = run("study", "kpis", "--date", "2026-03-02", "--folder", "kept")
    assert done.status == 3 and "The disk is full. Free some space" in done.err


def test_a_study_takes_no_folder_as_its_output_and_no_known_ends(run):
    for flags, complaint in (
        (["-o", "kept"], "End the name with .html"),
        (["--known-ends"], "unrec"),
    ):
        done = run("study", "kpis", *SAMPLE, *flags)
        assert done.status == 2 and complaint in done.err
    assert not Path("kept").exists()
