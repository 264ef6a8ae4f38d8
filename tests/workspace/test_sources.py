"""A fit replaces what an earlier one measured or guessed, and keeps what was typed."""

import io

import pytest

import orlib
from orlib.files.hospital_file import hospital_text
from orlib.model.sources import confirmed, source_of
from orlib.widgets import panel
from tests.workspace.controls import control, settle, upload
from tests.workspace.lists import PLAIN, export

OPEN = ("day", "open")


def fitted(tmp_path, opens, given=None):
    (path := tmp_path / "list.csv").write_text(export(range(2, 26), PLAIN, opens=opens))
    orlib.init(path, tmp_path / "h.toml", given, overwrite=True)
    return (tmp_path / "h.toml").read_text()


def from_text(text):
    return orlib.read_hospital(io.BytesIO(text.encode()))


@pytest.mark.parametrize(
    ("edit", "opens", "source"),
    [
        (lambda text: text, 540, "guessed"),
        (lambda text: hospital_text(from_text(text)), 540, "guessed"),
        (lambda text: text.replace('open = "07:30"', 'open = "07:15"'), 435, "typed"),
        (lambda text: text.replace("GUESSED", ""), 450, "typed"),
        (lambda text: hospital_text(confirmed(from_text(text), OPEN)), 450, "typed"),
    ],
    ids=["untouched", "saved again", "edited", "mark deleted", "confirmed"],
)
def test_a_second_fit_keeps_only_what_is_somebodys_own(tmp_path, edit, opens, source):
    again = from_text(fitted(tmp_path, 540, from_text(edit(fitted(tmp_path, 450)))))
    assert (again.day.open, source_of(again, OPEN)) == (opens, source)
    assert source_of(again, ("delays", "turnover")) == "measured"


def test_no_more_teams_are_fitted_than_there_are_rooms(tmp_path):
    rows = export(range(2, 26), PLAIN).splitlines()
    overlapping = (row.replace("A", "X", 1) for row in rows[1:] if ",Alder," in row)
    (path := tmp_path / "list.csv").write_text("\n".join([*rows, *overlapping]))
    assert max(orlib.init(path, tmp_path / "h.toml").staffing.teams.counts) == 2


def test_a_workspace_keeps_its_guesses_and_a_click_confirms_one(sample, tmp_path):
    files = panel("files", sample)
    upload(files, "a.csv", export(range(2, 26), PLAIN))
    control(files, "Fit the hospital to this list").click()
    settle("orlib-fit")
    space = orlib.Workspace.open(sample.save(tmp_path / "w.json"))
    assert source_of(space.hospital, OPEN) == "guessed"
    control(panel("hospital", space), "It is right").click()
    space = orlib.Workspace.open(space.save(tmp_path / "w.json"))
    assert source_of(space.hospital, OPEN) == "typed"
    assert source_of(space.hospital, ("day", "close")) == "guessed"


def test_a_forecast_can_be_judged_after_a_day_that_the_list_lacks():
    cases, hospital = orlib.sample()
    study = orlib.study("forecasts", cases, hospital, until="2026-03-29", jobs=1)
    assert study.frames
