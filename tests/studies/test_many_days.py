import errno
import os
import socket
import subprocess
import sys
from dataclasses import replace
from functools import partial

import polars as pl
import pytest

import orlib
from orlib.studies.kpis import case_rows
from orlib.studies.runner import Runner
from tests.builders import SAMPLE

CASES, HOSPITAL = orlib.sample()


def runner(**changes):
    return replace(Runner(CASES, HOSPITAL, CASES.dates[:4], 10), **changes)


@pytest.mark.long
def test_local_cores_give_the_serial_results():
    serial, parallel = (orlib.study("kpis", jobs=jobs).frames for jobs in (1, 2))
    assert all(serial[name].equals(parallel[name]) for name in serial)


def test_an_interrupted_study_resumes_and_a_change_is_never_answered_from_old_results(tmp_path):
    ran = []

    def task(past, step=15):
        ran.append(past.date.day)
        if len(ran) == 3:
            raise KeyboardInterrupt
        return [{"total": orlib.check(past.view(600)).total}]

    with pytest.raises(KeyboardInterrupt):
        runner(folder=tmp_path).each(task)
    resumed = runner(folder=tmp_path).each(task)
    assert ran == [2, 3, 4, 4, 5]
    assert resumed.equals(runner().each(task))

    ran[:] = [0] * 3
    longer = pl.col("expected_duration") + (pl.col("date").dt.day() == 3)
    runner(
        folder=tmp_path, cases=replace(CASES, in_minutes=CASES.in_minutes.with_columns(longer))
    ).each(task)
    assert ran[3:] == [3]
    runner(folder=tmp_path, hospital=HOSPITAL.replace(day={"notice": 5})).each(task)
    runner(folder=tmp_path, time_limit=5).each(task)
    runner(folder=tmp_path).each(task, [{"step": 5}])
    assert len(ran[4:]) == 12


@pytest.mark.parametrize("damage", ["[{", "{}", "[1]"])
def test_a_kept_day_that_is_damaged_is_run_again(tmp_path, damage):
    ran = []

    def task(past):
        ran.append(past.date.day)
        return [{"cases": len(past.cases)}]

    whole = runner(folder=tmp_path).each(task)
    next(tmp_path.glob("2026-03-03*.json")).write_text(damage)
    assert runner(folder=tmp_path).each(task).equals(whole)
    assert ran == [2, 3, 4, 5, 3]


@pytest.mark.parametrize("how", ["raises", "crashes"])
def test_one_failing_day_is_reported_and_costs_no_other(how):
    def task(past):
        if past.date.day == 3:
            os._exit(1) if how == "crashes" else 1 / 0
        return [{"cases": len(past.cases)}]

    running = runner(jobs=2)
    assert running.each(task)["date"].dt.day().to_list() == [2, 4, 5]
    assert list(running.failures) == ["2026-03-03"]


def test_only_what_the_model_reads_is_sent(tmp_path):
    (path := tmp_path / "export.csv").write_text(
        "room,planned_start,expected_duration,patient\n1,08:00,60,Private\n"
    )
    assert "Private" not in repr(runner(cases=orlib.read_cases(path)).past_day(None))


@pytest.fixture
def cluster():
    """A real scheduler on the loopback address, and two workers in processes of their own."""
    from distributed import Client, LocalCluster

    with LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as scheduler:
        address = scheduler.scheduler_address
        command = [
            sys.executable,
            "-m",
            "dask",
            "worker",
            address,
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
        ]
        workers = [
            subprocess.Popen([*command, "--no-nanny", "--no-dashboard"], stderr=subprocess.DEVNULL)
            for _ in range(2)
        ]
        try:
            with Client(address) as client:
                client.wait_for_workers(2, timeout=120)
                yield address, client, workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_cluster_that_loses_a_worker_gives_the_serial_results(cluster):
    address, client, workers = cluster

    def end_one_midway(done, total):
        if done == total // 2:
            workers[0].kill()

    asked = {"at": "14:00", "time_limit": 120}
    found = orlib.study("priorities", cluster=address, progress=end_one_midway, **asked)
    assert (workers[0].wait(10) != 0, found.failures) == (True, {})
    assert found.frames["days"].equals(orlib.study("priorities", jobs=1, **asked).frames["days"])
    assert runner(cluster=client).each(case_rows).equals(runner().each(case_rows))


def test_workers_with_another_orlib_are_refused(cluster):
    address, client, _ = cluster
    client.run(lambda: setattr(__import__("orlib"), "__version__", "0.0.1"))
    with pytest.raises(orlib.InputError, match=r"workers run another version: 0\.0\.1"):
        orlib.study("kpis", cluster=address)


@pytest.mark.parametrize("has_a_folder", [True, False])
@pytest.mark.long
def test_a_scheduler_that_dies_stops_the_study_and_costs_no_finished_day(tmp_path, has_a_folder):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    address, local = f"tcp://127.0.0.1:{port}", ("--host", "127.0.0.1", "--no-dashboard")
    commands = (
        ("scheduler", "--port", str(port), "--dashboard-address", "127.0.0.1:0"),
        ("worker", address, "--nthreads", "1", "--no-nanny"),
    )
    quiet = {"stderr": subprocess.DEVNULL, "cwd": tmp_path}
    running = [
        subprocess.Popen([sys.executable, "-m", "dask", *c, *local], **quiet) for c in commands
    ]

    def kill_it_midway(done, total):
        if done == 10:
            running[0].kill()

    run = partial(orlib.study, "kpis", cluster=address, progress=kill_it_midway)
    try:
        if has_a_folder:
            with pytest.raises(
                orlib.InputError, match=r"scheduler stopped.*finished days are kept"
            ):
                run(folder=tmp_path / "kept")
            assert len(list((tmp_path / "kept").iterdir())) >= 10
        else:
            found = run()
            assert 10 <= len(found.frames["days"]) == 27 - len(found.failures) < 27
            assert "scheduler stopped" in repr(found)
    finally:
        for process in running:
            process.kill()
            process.wait()


def test_a_range_of_dates_has_both_ends_and_needs_neither_in_the_list(run):
    week = orlib.study("kpis", dates="2026-02-28..2026-03-06", jobs=1)
    assert week.period == "5 days, 2026-03-02 to 2026-03-06"
    for command in (("check", "--at", "plan"), ("replay", "--jobs", 1)):
        lines = run(*command, *SAMPLE, "--date", "2026-04-06..", "--json").lines
        assert [line["date"] for line in lines] == ["2026-04-06", "2026-04-07"]
    fit = run("init", SAMPLE[0], "--date", "..2026-03-02", "-o", "one-day.toml")
    assert "Fitted to 46 finished cases" in fit.err


@pytest.mark.parametrize(
    ("dates", "complaint"),
    [
        ("2026-03-06..2026-03-02", "ends before it begins"),
        ("2025-01-01..2025-02-01", "no cases in"),
        ("2026-03-02..Friday", '"Friday" is not a date'),
    ],
)
def test_a_bad_range_is_refused(dates, complaint):
    with pytest.raises(orlib.InputError, match=complaint):
        orlib.study("kpis", dates=dates)


def test_ctrl_c_in_a_search_ends_the_study_and_keeps_no_half_result(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("orlib.search.annealing.local_search.LocalSearch.offer", interrupt)
    with pytest.raises(KeyboardInterrupt):
        orlib.study("priorities", jobs=1, folder=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_full_disk_is_not_taken_for_a_failed_day(jobs):
    def task(past):
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match="No space"):
        runner(jobs=jobs).each(task)


@pytest.mark.long
def test_a_studys_workers_import_nothing_from_the_current_folder(tmp_path):
    (tmp_path / "loky.py").write_text("open('ran', 'w')")
    command = [sys.executable, "-P", "-m", "orlib", "study", "kpis", "--jobs", "2"]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONSAFEPATH"}
    subprocess.run(command, cwd=tmp_path, env=environment, check=True, capture_output=True)
    assert not (tmp_path / "ran").exists()


@pytest.mark.long
def test_a_study_leaves_the_users_environment_as_it_was(monkeypatch):
    monkeypatch.delenv("PYTHONSAFEPATH", raising=False)
    orlib.study("kpis", dates="..2026-03-03", jobs=2)
    assert "PYTHONSAFEPATH" not in os.environ
