"""Days played by a separate minute-by-minute player."""

from dataclasses import replace

import polars as pl
import pytest

import orlib
from orlib.model.clock import clock
from orlib.model.frames import with_clock_times
from orlib.model.view import view_with
from tests.builders import KNOWN

CASES, HOSPITAL = orlib.sample()
HOSPITAL = HOSPITAL.replace(delays={"turnover": None})  # The known days were played without any.


def known(name, date):
    return pl.read_csv(KNOWN / name, schema_overrides={"room": pl.String}).filter(date=str(date))


# This stored day breaks a rule: it starts two electives after the last start, which cancels them.
BREAKS_THE_LAST_START = ("2026-04-06", "scripted")
PLAYED = [(str(date), name) for date in CASES.dates for name in ("none", "scripted")]


def test_the_day_that_is_left_out_does_break_the_last_start():
    date, name = BREAKS_THE_LAST_START
    starts = known("played.csv", date).filter(policy=name)["start"]
    assert (starts > clock(HOSPITAL.day.last_start)).sum() == 2


@pytest.mark.parametrize(("date", "name"), [day for day in PLAYED if day != BREAKS_THE_LAST_START])
@pytest.mark.long
def test_every_case_to_the_minute_and_every_figure(date, name):
    announcements = known("announcements.csv", date)

    def scripted(seen):
        return announcements.filter(at=seen.at_text).to_dicts()

    day = orlib.view(CASES, HOSPITAL, date=date, at="hindsight")
    day = view_with(day, (replace(c, cancelled=False, cancelled_at=None) for c in day.cases))
    played = orlib.replay(day, scripted if name == "scripted" else name)

    cases = known("played.csv", date).filter(policy=name).select("case", "room", "start", "left")
    assert sorted(with_clock_times(played.to_frame()).drop("state").rows()) == sorted(cases.rows())
    figures = known("outcomes.csv", date).filter(policy=name).drop("date").row(0, named=True)
    del figures["outcome"]  # That player charges nothing for changes, or between a curve's steps.
    line = played.to_dict()
    assert {key: line[key] for key in figures} == pytest.approx(figures, abs=1e-4)
