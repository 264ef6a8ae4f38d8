"""Patient data reaches another computer only by TLS. Nothing here connects beyond loopback."""

import shutil
import subprocess
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

import orlib
from orlib.studies import cluster

TWO_DAYS = {"dates": "..2026-03-03"}
ELSEWHERE = "tcp://192.0.2.1:8786"


@pytest.fixture
def connect(monkeypatch):
    """What stands in for a client's start, so that no address is looked up or reached."""
    monkeypatch.setattr("distributed.Client.start", start := Mock(side_effect=OSError))
    monkeypatch.setattr("socket.getaddrinfo", Mock(side_effect=AssertionError))
    return start


@pytest.mark.parametrize(
    "address",
    [
        ELSEWHERE,
        "192.0.2.1:8786",
        "scheduler.invalid",
        "ws://scheduler.invalid:8786",
        "tcp://localhost.invalid:8786",
        "tcp://127.0.0.1.invalid:8786",
        "tls://a@tcp://scheduler.invalid:8786",
        "tcp://[2001:db8::1]:8786",
        "",
        SimpleNamespace(scheduler_address=ELSEWHERE, status=None),
    ],
)
def test_clear_text_to_another_computer_is_refused_before_connecting(connect, address):
    with pytest.raises(orlib.InputError, match=r"clear text.*tls://"):
        orlib.study("kpis", cluster=address, **TWO_DAYS)
    connect.assert_not_called()


@pytest.mark.parametrize(
    "address", ["tls://scheduler.invalid:8786", "localhost:8786", "tcp://[::1]:8786"]
)
def test_tls_and_this_computer_are_tried(connect, address):
    with pytest.raises(orlib.InputError, match="No scheduler answers"):
        orlib.study(
            "kpis", cluster=SimpleNamespace(scheduler_address=address, status=None), **TWO_DAYS
        )
    connect.assert_called_once()


def test_settings_that_require_encryption_ask_for_a_tls_address(connect):
    import dask

    strict = dask.config.set({"distributed.comm.require-encryption": True})
    with strict, pytest.raises(orlib.InputError, match="Give a tls:// address"):
        orlib.study("kpis", cluster="tcp://127.0.0.1:8786", **TWO_DAYS)


def a_client(scheduler, *workers):
    client = Mock(status="running", scheduler=Mock(address=scheduler))
    client.nthreads.return_value = dict.fromkeys(workers, 1)
    client.run.return_value = {}
    return client


@pytest.mark.parametrize(
    "addresses",
    [
        (ELSEWHERE, "tcp://127.0.0.1:1"),
        ("tcp://127.0.0.1:8786", "tcp://127.0.0.1:1", ELSEWHERE),
        ("tls://127.0.0.1:8786", ELSEWHERE),
    ],
)
def test_a_client_with_a_scheduler_or_worker_elsewhere_gets_no_job(addresses):
    client = a_client(*addresses)
    with pytest.raises(orlib.InputError, match=r"192\.0\.2\.1.*clear text"):
        orlib.study("kpis", cluster=client, **TWO_DAYS)
    client.get_executor.assert_not_called()


def test_without_tls_a_worker_that_joins_later_must_be_on_this_computer():
    client = a_client("tcp://127.0.0.1:8786", "tcp://127.0.0.1:1")
    assert list(cluster.on_cluster([], client)) == []
    assert set(client.get_executor.call_args.kwargs["workers"]) == {"127.0.0.1"}


def settings_for_tls(folder, name):
    """Dask's settings for a new certificate, made as the manual says."""
    key, certificate = str(folder / f"{name}.key"), str(folder / f"{name}.pem")
    command = "openssl req -x509 -newkey rsa:3072 -nodes -days 365 -subj /CN=orlib"
    files = "-keyout", key, "-out", certificate
    subprocess.run([*command.split(), *files], check=True, capture_output=True)
    roles = {role: {"cert": certificate, "key": key} for role in ("scheduler", "worker", "client")}
    return {"distributed.comm.tls.ca-file": certificate} | {
        f"distributed.comm.tls.{role}.{what}": file
        for role in roles
        for what, file in roles[role].items()
    }


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make certificates")
def test_tls_works_through_dasks_settings_and_its_errors_have_remedies(tmp_path, monkeypatch):
    import dask
    from distributed import LocalCluster

    monkeypatch.setattr(cluster, "_SECONDS_TO_CONNECT", 2)
    ours, others = (settings_for_tls(tmp_path, name) for name in ("ours", "others"))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with dask.config.set(ours):
        scheduler = LocalCluster(n_workers=1, threads_per_worker=1, protocol="tls://", **local)
    with scheduler:
        address, ca_file = scheduler.scheduler_address, "distributed.comm.tls.ca-file"
        with dask.config.set(ours):
            found = orlib.study("kpis", cluster=address, **TWO_DAYS)
        assert found.to_frame().equals(orlib.study("kpis", jobs=1, **TWO_DAYS).to_frame())
        for settings, remedy in (
            ({}, "TLS needs certificates. Set ca-file"),
            (ours | {ca_file: str(tmp_path / "lost.pem")}, "cannot read its TLS certificates"),
            (others, "must come from the authority in ca-file"),
            (others | {ca_file: ours[ca_file]}, "must come from the authority in ca-file"),
        ):
            with dask.config.set(settings), pytest.raises(orlib.InputError, match=remedy):
                orlib.study("kpis", cluster=address, **TWO_DAYS)
