"""Running jobs in this process, on the local cores, or on a Dask cluster."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from orlib.errors import InputError, quoted
from orlib.studies.past_day import Row

Key = TypeVar("Key")
Job = Callable[[], list[Row]]
Answer = list[Row] | str
"""A job's rows, or why it failed."""

_AHEAD = 2
"""Jobs handed out per worker. The rest are not even built yet, which keeps memory flat."""


def attempt(job: Job) -> Answer:
    try:
        return job()
    except InputError as error:
        return str(error)
    except Exception as error:
        return repr(error)


def serially(jobs: Iterable[tuple[Key, Job]]) -> Iterator[tuple[Key, Answer]]:
    return ((key, attempt(job)) for key, job in jobs)


def locally(jobs: Iterable[tuple[Key, Job]], workers: int) -> Iterator[tuple[Key, Answer]]:
    # Unlike multiprocessing, loky needs no guard in a script and takes a notebook's functions.
    from loky import get_reusable_executor

    # Asked for anew each time, since it replaces itself when a process has died.
    executor = partial(get_reusable_executor, workers, env={"POLARS_MAX_THREADS": "1"})
    try:
        yield from _handed_out(jobs, lambda job: executor().submit(attempt, job), workers)
    except BaseException:
        executor().shutdown(wait=False, kill_workers=True)
        raise


def on_cluster(jobs: Iterable[tuple[Key, Job]], cluster: Any) -> Iterator[tuple[Key, Answer]]:
    with _client(cluster) as client:
        executor = client.get_executor(pure=False)
        try:
            threads = max(sum(client.nthreads().values()), 1)
            yield from _handed_out(jobs, lambda job: executor.submit(attempt, job), threads)
        finally:
            executor.shutdown(wait=False)


@contextmanager
def _client(cluster: Any) -> Iterator[Any]:
    if hasattr(cluster, "get_executor"):
        yield cluster
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError.of(
            "A cluster needs Dask", "Install orlib with its cluster extra."
        ) from None
    try:
        client = Client(cluster, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        remedy = "Start one with dask scheduler, and give the address that it prints."
        raise InputError.of(f"No scheduler answers at {quoted(str(cluster))}", remedy) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=30)
        except TimeoutError:
            raise InputError.of(
                "The cluster has no worker", "Start one with dask worker."
            ) from None
        yield client


def _handed_out(
    jobs: Iterable[tuple[Key, Job]], submit: Callable[[Job], Future[Answer]], workers: int
) -> Iterator[tuple[Key, Answer]]:
    jobs = iter(jobs)
    running: dict[Future[Answer], tuple[Key, Job]] = {}
    lost = []
    while True:
        for key, job in islice(jobs, _AHEAD * workers - len(running)):
            running[submit(job)] = key, job
        if not running:
            break
        for done in wait(running, return_when=FIRST_COMPLETED).done:
            key, job = running.pop(done)
            if not done.cancelled() and isinstance(done.exception(), BrokenExecutor):
                lost.append((key, job))
            else:
                yield key, _answer(done)
    # A process that dies takes the others' jobs with it, so each gets another try on its own.
    for key, job in lost:
        yield key, _answer(submit(job))


def _answer(future: Future[Answer]) -> Answer:
    try:
        return future.result()
    except Exception as error:
        return f"its worker failed: {type(error).__name__}"
