import datetime as dt

import pytest

import orlib
from orlib.widgets import live
from orlib.workspace import news, served
from tests.builders import case, hospital
from tests.workspace.serving import Site


@pytest.fixture
def sample():
    """2026-03-02 at 10:00."""
    return orlib.Workspace()


@pytest.fixture
def listed():
    """A morning in two rooms."""
    cases = (
        case("A", actual_start="08:00", expected_end="10:20", surgeon="Sa"),
        case("B", "10:30", surgeon="Sb"),
        case("C", "11:30", surgeon="Sc"),
        case("D", "12:00", room="2", surgeon="Sd"),
    )
    return orlib.CaseList.of(cases, dt.date(2026, 5, 4))


@pytest.fixture
def settings():
    return hospital(rooms={"1": {"anaesthetist": "An1"}, "2": {"anaesthetist": "An2"}})


@pytest.fixture
def small(listed, settings):
    space = orlib.Workspace(listed, settings)
    space.pick(at="10:00")
    return space


@pytest.fixture
def set_clock(monkeypatch):
    def set_clock(stamp):
        monkeypatch.setattr(news, "real_time", dt.datetime.fromisoformat(stamp).astimezone)

    return set_clock


@pytest.fixture
def site(tmp_path, monkeypatch, listed, settings):
    """A folder with a list and a hospital file, in which `orlib workshop` has been started."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setattr(served, "SETTLING", 0)
    monkeypatch.setattr(live.Live, "begin", lambda *_: None)  # The tests say when it looks.
    return Site(tmp_path, monkeypatch, listed, settings)
