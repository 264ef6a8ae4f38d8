"""Running a study's jobs over its days, and keeping the finished ones."""

from __future__ import annotations

import datetime as dt
import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from orlib.errors import Fault, InputError, Note, listed, plural
from orlib.files.disk import FilePath, is_disk_full, write_whole
from orlib.model.assumptions import with_assumptions
from orlib.model.caselist import CaseList
from orlib.model.hospital import Hospital
from orlib.search.solve import check_time_limit
from orlib.simulation.rollouts import cores
from orlib.studies.cluster import ClusterLostError, code_version, on_cluster
from orlib.studies.past_day import PastDay, Row
from orlib.studies.unnamed import Unnamed
from orlib.studies.workers import Answer, Job, locally

MOST_JOBS = 256

DayJob = Callable[..., list[Row]]
"""A function that takes a `PastDay` and a variant's keyword arguments, and returns rows."""
Variants = Sequence[Mapping[str, Any]]
Finished = Mapping[dt.date | None, Sequence[pl.DataFrame]]
"""The rows of each finished day, with a frame for each variant. A day that failed has none."""
_Key = tuple[dt.date | None, int, Path | None]
"""A job's date, the number of its variant, and any file that keeps its rows."""


@dataclass
class Runner:
    """The days of a study, and the means to run a function on each of them.

    It collects why any day failed in `failures`, and counts the searches by status in `searches`.
    """

    cases: CaseList
    hospital: Hospital
    dates: Sequence[dt.date | None]
    time_limit: float
    jobs: int = 1
    cluster: Any = None
    folder: Path | None = None
    progress: Callable[[int, int], None] = lambda done, total: None
    failures: dict[str, Note] = field(default_factory=dict)
    searches: Counter[str] = field(default_factory=Counter)
    shows_staff: bool = False
    has_a_hospital: bool = True
    """Whether the settings were given, and are not just the defaults."""

    @classmethod
    def of(
        cls,
        cases: CaseList,
        hospital: Hospital,
        dates: Sequence[dt.date | None],
        time_limit: float,
        jobs: int | None,
        cluster: Any,
        folder: FilePath | None,
        progress: Callable[[int, int], None],
    ) -> Runner:
        """Return a runner for a user's arguments. Raise `InputError` if one cannot be used."""
        check_time_limit(time_limit)
        if jobs is not None and not 1 <= jobs <= MOST_JOBS:
            raise InputError.of(f"The number of jobs cannot be {jobs}", f"Give 1 to {MOST_JOBS}.")
        path = None if folder is None else _make_folder(folder)
        return cls(cases, hospital, dates, time_limit, jobs or cores(), cluster, path, progress)

    def past_day(self, date: dt.date | None) -> PastDay:
        """Return one date's cases and settings, as a worker needs them."""
        cases = self.cases.in_the_rooms_on(date)
        hospital, _ = with_assumptions(self.hospital, self.cases, cases)
        return PastDay(date, cases, hospital.model_copy(update={"columns": {}}), self.time_limit)

    def unnamed(self, scenarios: Sequence[Mapping[str, Any]] = ()) -> Unnamed:
        """Return what keeps names out of this study. `scenarios` are changes to its settings."""
        return Unnamed(self.cases, self.hospital, scenarios, self.shows_staff)

    def each(self, task: DayJob, variants: Variants = ({},)) -> pl.DataFrame:
        """Run a task on every day with each variant's keyword arguments, and return all its rows.

        The rows get a `date` column, and are in order of day and then of variant.
        """
        return self.joined(dict(self.day_by_day(task, variants)))

    def day_by_day(
        self, task: DayJob, variants: Variants
    ) -> Iterator[tuple[dt.date | None, list[pl.DataFrame]]]:
        """Run a task as `each` does, and yield each date with its rows as soon as it is finished.

        A day with any failure has no rows, so that all variants cover the same days.
        """
        unfinished: dict[dt.date | None, dict[int, Answer]] = {date: {} for date in self.dates}
        done, total = 0, len(self.dates) * len(variants)
        self.progress(done, total)
        try:
            for done, ((date, number, _), answer) in enumerate(self._answers(task, variants), 1):
                unfinished[date][number] = answer
                self.progress(done, total)
                if len(unfinished[date]) == len(variants):
                    yield date, self._frames(date, unfinished.pop(date))
        except ClusterLostError as loss:
            # Without a folder, the only way to keep the finished days is to return their result.
            if self.folder is not None or not done:
                kept = f"The finished days are kept in {self.folder}. " if done else ""
                problem = f"The study ended after {done} of {plural(total, 'job')}, because {loss}"
                raise InputError.of(problem, f"{kept}Run it again to go on.") from None
            why = Note(type(loss).__name__, f"{loss} before this day was done")
            yield from ((date, self._frames(date, {0: why})) for date in unfinished)

    def joined(self, finished: Finished) -> pl.DataFrame:
        """Return the rows of the finished days as one frame, or raise `InputError` if none."""
        frames = [frame for date in self.dates for frame in finished[date]]
        if not frames:
            reasons = failed_days(self.failures, self.unnamed())
            faults = [Fault(reason.rstrip(".")) for reason in reasons]
            raise InputError(faults or [Fault("These days have nothing to study")])
        rows = pl.concat(frames, how="diagonal_relaxed")
        if "status" in rows.columns:
            rows = rows.cast({"status": pl.String})
            self.searches.update(rows["status"].drop_nulls())
        return rows

    def _frames(self, date: dt.date | None, answers: Mapping[int, Answer]) -> list[pl.DataFrame]:
        """Return a day's answers as frames, or record the first failure among them."""
        in_order = [answer for _, answer in sorted(answers.items())]
        if why := next((answer for answer in in_order if isinstance(answer, Note)), None):
            self.failures[str(date or "the day")] = why
            return []
        frames = (pl.DataFrame(rows, infer_schema_length=None) for rows in in_order if rows)
        return [frame.select(pl.lit(date, pl.Date).alias("date"), pl.all()) for frame in frames]

    def _answers(self, task: DayJob, variants: Variants) -> Iterator[tuple[_Key, Answer]]:
        """Yield each job's key with its answer, first those in the folder."""

        def every_job() -> Iterator[tuple[_Key, Job]]:
            for day in map(self.past_day, self.dates):
                for number, variant in enumerate(variants):
                    key = day.date, number, self._file(task, day, variant)
                    yield key, partial(task, day, **variant)

        stored = {key: _stored_rows(key[-1]) for key, _ in every_job()} if self.folder else {}
        yield from ((key, rows) for key, rows in stored.items() if rows is not None)
        jobs = ((key, job) for key, job in every_job() if stored.get(key) is None)
        count, cluster = min(self.jobs, len(self.dates) * len(variants)), self.cluster
        for key, answer in locally(jobs, count) if cluster is None else on_cluster(jobs, cluster):
            if (file := key[-1]) and not isinstance(answer, Note):
                write_whole(file, json.dumps(answer).encode())
            yield key, answer

    def _file(self, task: DayJob, day: PastDay, variant: Mapping[str, Any]) -> Path | None:
        """Return the file for a job's rows, named after everything that they depend on.

        There is none without a folder. Nor is there one for a job with a user's function, since
        what that depends on is unknown.
        """
        if self.folder is None or any(map(callable, variant.values())):
            return None
        asked = (code_version(), task.__module__, task.__name__, day, sorted(variant.items()))
        digest = hashlib.sha256(repr(asked).encode()).hexdigest()[:32]
        return self.folder / f"{day.date or 'day'}-{digest}.json"


def failed_days(failures: Mapping[str, str], unnamed: Unnamed) -> list[str]:
    """Return a sentence without names for each reason why days failed."""
    days: dict[str, list[str]] = {}
    for day, why in sorted(failures.items()):
        days.setdefault(unnamed.failure(why), []).append(day)
    return [f"{listed(dates)} failed: {why}" for why, dates in days.items()]


@contextmanager
def progress_bar(title: str, is_wanted: bool = True) -> Iterator[Callable[[int, int], None]]:
    """Show a progress bar in a terminal or a notebook, and yield the function that moves it.

    That function takes the number of jobs done, and the number of all jobs.
    """
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    is_seen = is_wanted and (console.is_terminal or console.is_jupyter)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, disable=not is_seen) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _stored_rows(file: Path | None) -> list[Row] | None:
    """Return the rows that a file stores, or `None` if it is missing or damaged."""
    try:
        rows = json.loads(file.read_bytes()) if file else None
    except (OSError, ValueError):
        return None
    return rows if isinstance(rows, list) and all(isinstance(row, dict) for row in rows) else None


def _make_folder(folder: FilePath) -> Path:
    """Create a folder if it is missing, for the user alone to read, and return its path."""
    try:
        (path := Path(folder).expanduser()).mkdir(0o700, parents=True, exist_ok=True)
    except OSError as error:
        if is_disk_full(error):
            raise
        problem = f"cannot be made a folder: {error.strerror}"
        raise InputError.of(problem, "Choose another.", str(folder)) from None
    return path
