"""Running jobs in this process, or on the local cores."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from functools import partial
from itertools import islice
from typing import TypeVar

from orlib.errors import InputError, Note
from orlib.files.disk import is_disk_full
from orlib.studies.past_day import Row

Key = TypeVar("Key")
Job = Callable[[], list[Row]]
Answer = list[Row] | Note
"""A job's rows, or why it failed. For an error, the note's code is the name of its class."""

_SAFE_PATH = {"PYTHONSAFEPATH": "1"}
"""This keeps a new process from importing from the current folder, which may be shared."""
_AHEAD = 2
"""The jobs handed out at once for each worker. The rest are not built yet, which saves memory."""


def attempt(job: Callable[[], Answer], in_words: Callable[[Exception], str] = repr) -> Answer:
    """Run a job, and return its rows or why it failed. `in_words` words an unforeseen error."""
    try:
        return job()
    except Exception as error:
        if is_disk_full(error):
            raise
        why = str(error) if isinstance(error, InputError) else in_words(error)
        return Note(type(error).__name__, why)


def locally(jobs: Iterable[tuple[Key, Job]], workers: int) -> Iterator[tuple[Key, Answer]]:
    """Run jobs in this process or in several, and yield each key and answer as it finishes."""
    if workers < 2:
        yield from ((key, attempt(job)) for key, job in jobs)
        return
    # Unlike multiprocessing, loky needs no guard in a script and takes a notebook's functions.
    from loky import get_reusable_executor

    def submit(job: Job) -> Future[Answer]:
        # loky gives `env` to its workers, but not to the helper process that it starts with them.
        added = _SAFE_PATH.keys() - os.environ.keys()
        os.environ.update({name: _SAFE_PATH[name] for name in added})
        try:
            future: Future[Answer] = executor().submit(attempt, job)
        finally:
            for name in added:
                os.environ.pop(name, None)
        return future

    # The executor is asked for anew each time, since loky replaces it when a process has died.
    env = {"POLARS_MAX_THREADS": "1", **_SAFE_PATH}
    executor = partial(get_reusable_executor, workers, env=env)
    try:
        yield from handed_out(jobs, submit, workers)
    except BaseException:
        executor().shutdown(wait=False, kill_workers=True)
        raise


def handed_out(
    jobs: Iterable[tuple[Key, Job]],
    submit: Callable[[Job], Future[Answer]],
    workers: int,
    when_idle: Callable[[], None] = lambda: None,
) -> Iterator[tuple[Key, Answer]]:
    """Submit jobs a few at a time, and yield each job's key and answer as it finishes.

    `when_idle` is called whenever a second passes without an answer.
    """
    jobs = iter(jobs)
    running: dict[Future[Answer], tuple[Key, Job]] = {}
    lost = []
    while True:
        for key, job in islice(jobs, _AHEAD * workers - len(running)):
            running[submit(job)] = key, job
        if not running:
            break
        finished = wait(running, timeout=1, return_when=FIRST_COMPLETED).done
        if not finished:
            when_idle()
        for done in finished:
            key, job = running.pop(done)
            if not done.cancelled() and isinstance(done.exception(), BrokenExecutor):
                lost.append((key, job))
            else:
                yield key, _answer(done)
    # A process that dies takes the others' jobs with it, so each of them is tried again alone.
    for key, job in lost:
        yield key, _answer(submit(job))


def _answer(future: Future[Answer]) -> Answer:
    """Return a job's result, or a phrase that names the error if its worker failed."""
    return attempt(future.result, lambda error: f"its worker failed: {type(error).__name__}")
