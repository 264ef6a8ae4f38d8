"""Running jobs on a Dask cluster, whose workers must all have exactly this version of orlib."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from orlib.errors import InputError, listed, quoted
from orlib.studies.workers import Answer, Job, Key, attempt, handed_out

_SECONDS_TO_CONNECT, _SECONDS_WITHOUT_A_WORKER = 10, 30
_SAME_ORLIB = "Install the same orlib on every computer, and start the workers again."


class ClusterLostError(Exception):
    """The cluster can finish no more jobs. The message says why."""


def version_finder() -> Callable[[], str]:
    """Return a function that returns orlib's version, with a digest of its code.

    It is a nested function so that Dask sends its code to a worker. It then runs there even if the
    worker has another orlib, or none.
    """
    known: list[str] = []

    def version() -> str:
        import hashlib
        from importlib import import_module
        from pathlib import Path

        try:
            orlib = import_module("orlib")
        except ImportError:
            return "none"
        if not known:
            # An install has the widgets in this folder, and a clone has them beside it.
            folder = Path(str(orlib.__file__)).parent
            paths = sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*.py"))
            core = (p for p in paths if not p.startswith(("widgets/", "notebooks/", "data/")))
            code = "".join((folder / path).read_text("utf-8") for path in core)
            known.append(hashlib.sha256(code.encode()).hexdigest()[:12])
        return f"{orlib.__version__} ({known[0]})"

    return version


def on_cluster(jobs: Iterable[tuple[Key, Job]], cluster: Any) -> Iterator[tuple[Key, Answer]]:
    """Run jobs on a Dask cluster, and yield each job's key and answer as it finishes.

    `cluster` is a client or a scheduler's address. A cluster that cannot be used raises
    `InputError` before any job is sent. One that is lost later raises `ClusterLostError`.
    """
    version, worker_version = version_finder()(), version_finder()

    def checked(job: Job) -> Answer:
        """Run a job only if its worker has this orlib, as it may have joined after the check."""
        return (
            attempt(job)
            if worker_version() == version
            else f"its worker has another orlib. {_SAME_ORLIB}"
        )

    with _client(cluster) as client:
        if others := sorted({*client.run(worker_version).values()} - {version}):
            problem = f"This is orlib {version}, but workers run another version: {listed(others)}"
            raise InputError.of(problem, _SAME_ORLIB)
        executor = client.get_executor(pure=False)
        threads = max(sum(client.nthreads().values()), 1)
        check = _Health(client).check

        def submit(job: Job) -> Any:
            check(ask=False)
            return executor.submit(checked, job)

        try:
            for key, answer in handed_out(jobs, submit, threads, check):
                if isinstance(answer, str):  # A lost scheduler cancels the jobs that are out.
                    check()
                yield key, answer
        except (OSError, CancelledError) as error:
            raise ClusterLostError("the cluster's scheduler stopped") from error
        finally:
            if client.status == "running":
                executor.shutdown(wait=False)


class _Health:
    """A watch on whether a cluster can still finish jobs."""

    def __init__(self, client: Any) -> None:
        self._client, self._last_seen = client, time.monotonic()

    def check(self, ask: bool = True) -> None:
        """Raise `ClusterLostError` if the scheduler has gone, or has long had no worker.

        Without `ask`, the scheduler is not asked about its workers, and is taken to have some.
        """
        client = self._client
        if client.status != "running":
            raise ClusterLostError("the cluster's scheduler stopped")
        if not ask or client.sync(client.scheduler.ncores, callback_timeout=_SECONDS_TO_CONNECT):
            self._last_seen = time.monotonic()
        elif time.monotonic() - self._last_seen > _SECONDS_WITHOUT_A_WORKER:
            raise ClusterLostError("the cluster has no worker left")


@contextmanager
def _client(cluster: Any) -> Iterator[Any]:
    """Yield a Dask client: the one that was given, or a new one that is closed afterwards."""
    if hasattr(cluster, "get_executor"):
        yield cluster
        return
    try:
        from distributed import Client
        from distributed.utils import silence_logging_cmgr
    except ImportError:
        remedy = "Install orlib with its cluster extra."
        raise InputError.of("A cluster needs Dask", remedy) from None
    try:
        client = Client(cluster, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        remedy = "Start one with dask scheduler, and give the address that it prints."
        raise InputError.of(f"No scheduler answers at {quoted(str(cluster))}", remedy) from error
    # Dask's tracebacks would bury the sentence that says what happened.
    with silence_logging_cmgr(logging.CRITICAL):
        try:
            try:
                client.wait_for_workers(1, timeout=_SECONDS_WITHOUT_A_WORKER)
            except TimeoutError:
                remedy = "Start one with dask worker."
                raise InputError.of("The cluster has no worker", remedy) from None
            yield client
        finally:
            with suppress(OSError):  # A scheduler that has gone cannot be told.
                client.close(timeout=2)
