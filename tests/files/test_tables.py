"""The one table of cases, and what an analyst can do with it."""

import datetime as dt
import io
import random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import orlib
from orlib.model.case import TIMES
from orlib.present.reports.report import report_html
from tests.builders import KNOWN
from tests.files.exports import read
from tests.random_days import random_day

NEEDED = ["case", "date", "room", "planned_start", "expected_duration"]
PLAN = "case,room,planned_start,expected_duration"
SMALL, HOSPITAL = orlib.sample()


def a_list(seed):
    if seed % 3 == 0:
        return orlib.sample(("small", "large")[seed % 2])[0].frame.head(400)
    if seed % 3 == 1:
        return orlib.read_cases(orlib.CaseList.of(random_day(seed, 6).cases).frame).frame
    names = ["overnight-case.csv", "never-scheduled.csv", "epic-log-status.csv", "sas-stamps.csv"]
    return orlib.read_cases(KNOWN / "exports" / names[seed % 4]).frame


@pytest.mark.parametrize("seed", range(60))
def test_any_copy_of_the_table_reads_back_as_exactly_those_cases(seed):
    pick, table = random.Random(seed), a_list(seed)
    table = table.sample(pick.randint(1, len(table)), seed=seed, shuffle=True)
    shift = dt.timedelta(minutes=pick.choice([0, -360, 7, 500]))
    shifted = (pl.col(name) + shift for name in TIMES if name != "booked_at")
    if table["booked_at"].count() == 0 and table["planned_start"].drop_nulls().ge(-shift).all():
        table = table.with_columns(shifted) if not table["announced_start"].count() else table
    table = table.with_columns(
        pl.col("expected_duration") * pick.choice([1, 1.1]),
        surgeon=pl.lit(pick.choice(["NA", "Birch, Alder", "007"])),
        Start=pl.lit("08:00"),
        score=pl.int_range(pl.len()),
    )
    others = [name for name in table.columns if name not in NEEDED]
    narrowed = pick.choice([others, [], pick.sample(["surgeon", "xray", "Start", "emergency"], 3)])
    if narrowed != others:
        table = table.drop_nulls(["room", "planned_start"]).select(*NEEDED, *narrowed)
    if table.is_empty():
        return
    parquet = io.BytesIO()
    table.write_parquet(parquet)
    source = pick.choice([table, table.lazy(), io.BytesIO(parquet.getvalue())])
    kept = [name for name in ("score",) if name in table]
    expected = table.drop("Start", strict=False).with_columns(
        (pl.col("expected_duration") + 0.5).floor()
    )
    found = orlib.read_cases(source, keep=kept).frame.select(expected.columns)
    assert_frame_equal(found, expected, check_dtypes=False)


def test_a_bare_number_is_no_time_in_a_frame():
    table = pl.DataFrame({"room": ["1"], "planned_start": [450], "expected_duration": [60]})
    with pytest.raises(orlib.InputError, match="a number is not a time"):
        orlib.read_cases(table)


def test_an_edit_is_never_mended_by_a_guess():
    table = SMALL.frame.drop_nulls("actual_end").head(2)
    early = table.with_columns(actual_end=pl.col("actual_start") - dt.timedelta(hours=7))
    with pytest.raises(orlib.InputError, match="before its start"):
        orlib.read_cases(early)


def test_every_results_times_can_be_subtracted_and_it_can_be_plotted_and_reported():
    day = orlib.view(SMALL, HOSPITAL, date="2026-03-02", at="10:00")
    ahead, chances = orlib.forecast(day), orlib.risk(day)
    results = [orlib.check(day), orlib.advise(day), orlib.place(day, "E", expected_duration=60)]
    frames = [*(result.to_frame() for result in results), ahead.starts, ahead.recovery]
    for frame in (*frames, chances.starts, chances.ends, chances.deadlines):
        times = {"start", "end", "time", "likely", "late", "deadline", "likely_start"} & {
            *frame.columns
        }
        assert times and all(frame.schema[name] == pl.Duration for name in times)
    for result in (*results, ahead, chances):
        assert result.plot().data and orlib.plot_gantt(result).data
    for result in (results[-1], ahead, chances):
        assert "C01-" in report_html(result, anonymise=False).rpartition("</style>")[2]
        assert "C01-" not in report_html(result, anonymise=True)


def with_grades():
    grade = pl.when(pl.col("xray")).then(pl.lit("<b>x</b>")).otherwise(pl.lit("II"))
    return SMALL.frame.head(200).with_columns(ASA=grade, Note=pl.lit("private remark"))


def test_a_kept_column_stays_with_its_cases_and_reaches_a_report_only_if_grouped_by(tmp_path):
    cases = orlib.read_cases(with_grades(), keep=["ASA", "Note"])
    day = orlib.view(cases, HOSPITAL, date="2026-03-02", at="10:00")
    changed = cases.accept(orlib.advise(day))
    for suffix in ("csv", "xlsx", "parquet"):
        back = orlib.read_cases(orlib.write_cases(changed, tmp_path / f"a.{suffix}"), keep="ASA")
        assert back.frame["ASA"].equals(cases.frame["ASA"]) and "Note" not in back.frame
    study = orlib.study("kpis", cases, HOSPITAL, by="ASA", jobs=1)
    counts = dict(cases.frame.filter(cancelled=False)["ASA"].value_counts().rows())
    assert dict(study.frames["by_ASA"].select("ASA", "cases").rows()) == counts
    page = report_html(study, anonymise=False)
    assert "&lt;b&gt;x" in page and "<b>x</b>" not in page and "private remark" not in page
    assert "b&gt;x" not in report_html(orlib.study("kpis", cases, jobs=1), anonymise=False)


def test_a_column_that_is_not_there_cannot_be_kept_or_grouped_by():
    with pytest.raises(orlib.InputError, match=r'no column "ASAA" to keep\. Did you mean "ASA"'):
        orlib.read_cases(with_grades(), keep=["ASAA"])
    with pytest.raises(orlib.InputError, match="keep"):
        orlib.study("kpis", SMALL, by="ASA", jobs=1)


def test_a_prediction_replaces_the_settings_in_a_simulation_and_not_the_booking():
    rows = "A,1,08:00,60,150,0\nB,1,09:00,60,,"
    day = orlib.view(read(f"{PLAN},likely_duration,duration_spread\n{rows}"), at="plan")
    assert day.by_id["A"].length == 60
    _, early, late = orlib.forecast(day).starts.select("case", "early", "late").row(1)
    assert early == late == dt.timedelta(hours=10, minutes=30)


@pytest.mark.parametrize("name", ["likely_duration", "duration_spread"])
@pytest.mark.parametrize("bad", [-1.0, float("nan"), "soon"])
def test_a_bad_prediction_is_refused(name, bad):
    with pytest.raises(orlib.InputError, match=name):
        orlib.read_cases(SMALL.frame.head(3).with_columns(pl.lit(bad).alias(name)))


def test_the_durations_study_judges_the_lists_predictions():
    took = (pl.col("actual_end") - pl.col("actual_start")).dt.total_minutes()
    perfect = SMALL.frame.with_columns(likely_duration=took, duration_spread=0.01)
    errors = orlib.study("durations", perfect, jobs=1).to_frame()["minutes_off"]
    assert errors[-1] < 1 < 10 < errors[-2]
