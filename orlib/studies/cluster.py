"""Running jobs on a Dask cluster, whose workers must all have exactly this version of orlib."""

from __future__ import annotations

import ipaddress
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from orlib.errors import InputError, Note, listed, quoted
from orlib.files.disk import is_disk_full
from orlib.studies.workers import Answer, Job, Key, attempt, handed_out

_SECONDS_TO_CONNECT, _SECONDS_WITHOUT_A_WORKER = 10, 30
_SAME_ORLIB = "Install the same orlib on every computer, and start the workers again."
_USE_TLS = (
    "Start the cluster with TLS, and give its tls:// address. The manual's page on clusters says "
    "how. A cluster that is wholly on this computer may use 127.0.0.1 instead."
)
_TLS_SETTINGS = "ca-file, client.cert and client.key under distributed.comm.tls in Dask's settings"


class ClusterLostError(Exception):
    """The cluster can finish no more jobs. The message says why."""


def _version_finder() -> Callable[[], str]:
    """Return a function that returns orlib's version, with a digest of its code.

    It is a nested function so that Dask sends its code to a worker. It then runs there even if the
    worker has another orlib, or none.
    """

    def version() -> str:
        import hashlib
        from importlib import import_module
        from pathlib import Path

        try:
            orlib = import_module("orlib")
        except ImportError:
            return "none"
        # An install has the widgets in this folder, and a clone has them beside it.
        folder = Path(str(orlib.__file__)).parent
        paths = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py"))
        core = (path for path in paths if not path.startswith(("widgets/", "notebooks/", "data/")))
        code = "".join((folder / path).read_text("utf-8") for path in core)
        return f"{orlib.__version__} ({hashlib.sha256(code.encode()).hexdigest()[:12]})"

    return version


code_version = cache(_version_finder())


def on_cluster(jobs: Iterable[tuple[Key, Job]], cluster: Any) -> Iterator[tuple[Key, Answer]]:
    """Run jobs on a Dask cluster, and yield each job's key and answer as it finishes.

    `cluster` is a client or a scheduler's address. A cluster that cannot be used raises
    `InputError` before any job is sent. One that is lost later raises `ClusterLostError`.
    """
    version, worker_version = code_version(), _version_finder()

    def checked(job: Job) -> Answer:
        """Run a job only if its worker has this orlib, as it may have joined after the check."""
        if worker_version() != version:
            return Note("another version", f"its worker has another orlib. {_SAME_ORLIB}")
        return attempt(job)

    with _client(cluster) as client:
        from distributed.comm import get_address_host

        workers = client.nthreads()
        _refuse_clear_text("The worker", *workers)
        if others := sorted({*client.run(worker_version).values()} - {version}):
            problem = f"This is orlib {version}, but workers run another version: {listed(others)}"
            raise InputError.of(problem, _SAME_ORLIB)
        # Without TLS, a worker that joins later from another computer must get no job.
        is_encrypted = all(map(_is_tls, workers))
        hosts = None if workers and is_encrypted else [*map(get_address_host, workers), "127.0.0.1"]
        executor = client.get_executor(pure=False, workers=hosts)
        threads, last_seen = max(sum(workers.values()), 1), time.monotonic()

        def check(ask: bool = True) -> None:
            """Raise `ClusterLostError` if the scheduler has gone, or has long had no worker.

            Without `ask`, the scheduler is not asked about its workers, and is taken to have some.
            """
            nonlocal last_seen
            if client.status != "running":
                raise ClusterLostError("the cluster's scheduler stopped")
            ncores, seconds = client.scheduler.ncores, _SECONDS_TO_CONNECT
            if not ask or any(map(_is_private, client.sync(ncores, callback_timeout=seconds))):
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > _SECONDS_WITHOUT_A_WORKER:
                raise ClusterLostError("the cluster has no worker left")

        def submit(job: Job) -> Any:
            check(ask=False)
            return executor.submit(checked, job)

        try:
            for key, answer in handed_out(jobs, submit, threads, check):
                if isinstance(answer, str):  # A lost scheduler cancels the jobs that are out.
                    check()
                yield key, answer
        except (OSError, CancelledError) as error:
            if is_disk_full(error):
                raise
            raise ClusterLostError("the cluster's scheduler stopped") from error
        finally:
            if client.status == "running":
                executor.shutdown(wait=False)


def _is_tls(address: str) -> bool:
    from distributed.comm import parse_address

    return bool(parse_address(address)[0] == "tls")


def _is_private(address: str) -> bool:
    """Return whether what is sent to a Dask address is encrypted, or stays on this computer."""
    from distributed.comm import parse_address, parse_host_port

    scheme, place = parse_address(address)
    if scheme in ("tls", "inproc"):
        return True
    try:
        host, _ = parse_host_port(place, 0)
        return host.casefold() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:  # It is a name, which is not looked up.
        return False


def _refuse_clear_text(what: str, *addresses: str) -> None:
    """Raise `InputError` if patient data would cross a network unencrypted to any address."""
    for address in addresses:
        if not _is_private(address):
            problem = f"{what} at {quoted(address)} would get patient data in clear text"
            raise InputError.of(problem, _USE_TLS)


def _check_tls_settings(address: str) -> None:
    """Raise `InputError` if Dask's settings for TLS cannot be read, or do not fit an address."""
    from distributed import Security

    try:
        settings = Security().get_connection_args("client")
    except (OSError, ValueError) as error:
        problem = "Dask cannot read its TLS certificates"
        raise InputError.of(problem, f"Check {_TLS_SETTINGS}.") from error
    if _is_tls(address) and settings["ssl_context"] is None:
        raise InputError.of("TLS needs certificates", f"Set {_TLS_SETTINGS}.")
    if settings["require_encryption"] and not _is_tls(address):
        raise InputError.of("Dask's settings require encryption", "Give a tls:// address.")


@contextmanager
def _client(cluster: Any) -> Iterator[Any]:
    """Yield a Dask client: the one that was given, or a new one that is closed afterwards."""
    if hasattr(cluster, "get_executor"):
        if cluster.status != "running":
            raise InputError.of("The Dask client is closed", "Make a new one.")
        _refuse_clear_text("The scheduler", cluster.scheduler.address)
        yield cluster
        return
    try:
        from distributed import Client
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        remedy = "Install orlib with its cluster extra."
        raise InputError.of("A cluster needs Dask", remedy) from None
    address = str(getattr(cluster, "scheduler_address", cluster))
    _refuse_clear_text("The scheduler", address)
    if isinstance(cluster, str):  # A cluster object brings its certificates.
        _check_tls_settings(address)
    # Dask's tracebacks would bury the sentence that says what happened.
    with silence_logging_cmgr(logging.CRITICAL):
        # It is made in two steps, so that it is closed even if it fails while it connects. Dask
        # would otherwise hang at exit.
        client = Client.__new__(Client)
        try:
            try:
                client.__init__(cluster, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            except (OSError, ValueError, TypeError) as error:
                problem = f"No scheduler answers at {quoted(address)}"
                remedy = "Start one with dask scheduler, and give the address that it prints."
                if _is_tls(address):
                    remedy += " Its certificate and yours must come from the authority in ca-file."
                raise InputError.of(problem, remedy) from error
            try:
                client.wait_for_workers(1, timeout=_SECONDS_WITHOUT_A_WORKER)
            except TimeoutError:
                remedy = "Start one with dask worker."
                raise InputError.of("The cluster has no worker", remedy) from None
            yield client
        finally:
            with suppress(OSError):  # A scheduler that has gone cannot be told.
                client.close(timeout=2)
