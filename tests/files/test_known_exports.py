"""Invented lists in the forms that hospitals use, each with its answer worked by hand."""

import shutil
import tomllib
from pathlib import Path

import pytest

from tests.builders import KNOWN

LISTS = [
    pytest.param(KNOWN / folder, answer, id=name)
    for folder in ("exports", "real-days")
    for name, answer in tomllib.loads((KNOWN / folder / "expected.toml").read_text("utf-8")).items()
]


def with_settings(text):
    def answer(*_):
        Path("answer.toml").write_text(text)
        return "--hospital", "answer.toml"

    return answer


def with_statuses(_, question):
    """Pastes the question's lines, and answers those that it leaves open."""
    lines = question.partition("suggest: ")[2].replace("...", '"goes ahead"').replace(", ", "\n")
    return with_settings(f"[statuses]\n{lines}")(_, question)


def on_the_24_hour_clock(name, _):
    Path(name).write_text(Path(name).read_text().replace(",1:", ",13:").replace(",2:", ",14:"))
    return ()


ANSWERS = {
    "[urgency]": with_settings('[urgency]\n"Level 1" = 60'),
    "time_zone": with_settings('[day]\ntime_zone = "Europe/Amsterdam"'),
    "[statuses]": with_statuses,
    "clock": on_the_24_hour_clock,
}
"""What a user does about each question."""


def found_at(value, path):
    for key in path.split("."):
        if isinstance(value, dict):
            value = value[key]
        elif key.isdigit():
            value = value[int(key)]
        else:
            (value,) = (row for row in value if row.get("case", row["room"]) == key)
    return "" if value is None else value


@pytest.mark.parametrize(("folder", "answer"), LISTS)
def test_a_list_gives_its_answer(run, tmp_path, folder, answer):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    jobs = ["--jobs", 1] if answer["args"][0] == "study" else []
    result = run(*answer["args"], *jobs, *([] if "refusal" in answer else ["--json"]))
    if result.status == 2 and "or_asks" in answer:
        assert answer["or_asks"] in result.err
        flags = ANSWERS[answer["or_asks"]](answer["args"][1], result.err)
        result = run(*answer["args"], *flags, "--json")
    assert (result.status == 2) == ("refusal" in answer), result.err
    for text in (*answer.get("refusal", ()), *answer.get("note", ())):
        assert text.lower() in result.err.lower()
    assert not [text for text in answer.get("never", ()) if text in result.out + result.err]
    if "schedule" in answer:
        rows = result.lines[0]["schedule"]
        found = ([row[key] or "" for key in ("case", "room", "start", "end")] for row in rows)
        assert sorted(found) == sorted(answer["schedule"])
    for path, value in answer.get("json", {}).items():
        assert found_at(result.lines[0], path) == pytest.approx(value, abs=0.01), path
