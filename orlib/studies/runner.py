"""Running a study's jobs over its days, and keeping the finished ones."""

from __future__ import annotations

import datetime as dt
import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial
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
from orlib.studies import workers
from orlib.studies.cluster import ClusterLostError, on_cluster, version_finder
from orlib.studies.past_day import PastDay, Row
from orlib.studies.unnamed import Unnamed
from orlib.studies.workers import Answer, Job

MOST_JOBS = 256

DayJob = Callable[..., list[Row]]
"""A function that takes a `PastDay` and a variant's keyword arguments, and returns rows."""
_Place = tuple[int, Path | None]
"""A job's number, and the file that keeps its rows."""


@dataclass
class Runner:
    """The days of a study, and the means to run a function on each of them.

    It collects why any day failed in `failures`, and counts the searches by status in `searches`.
    """

    cases: CaseList
    hospital: Hospital
    dates: Sequence[dt.date | None]
    time_limit: float
    jobs: int
    cluster: Any
    folder: Path | None
    progress: Callable[[int, int], None]
    failures: dict[str, Note] = field(default_factory=dict)
    searches: Counter[str] = field(default_factory=Counter)
    shows_staff: bool = False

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
        return cls(
            cases,
            hospital,
            dates,
            time_limit,
            jobs or cores(),
            cluster,
            _make_folder(folder),
            progress,
        )

    def past_day(self, date: dt.date | None) -> PastDay:
        """Return one date's cases and settings, as a worker needs them."""
        cases = self.cases.in_the_rooms_on(date)
        hospital, _ = with_assumptions(self.hospital, self.cases, cases)
        return PastDay(date, cases, hospital.model_copy(update={"columns": {}}), self.time_limit)

    def each(self, task: DayJob, variants: Sequence[Mapping[str, Any]] = ({},)) -> pl.DataFrame:
        """Run a task on every day with each variant's keyword arguments, and return all its rows.

        The rows get a `date` column, and are in order of day and then of variant. A job whose rows
        are already in the folder is not run again.
        """
        answers: dict[int, pl.DataFrame | Note] = {}
        total = len(self.dates) * len(variants)

        def take(number: int, answer: Answer) -> None:
            answers[number] = (
                answer
                if isinstance(answer, Note)
                else pl.DataFrame(answer, infer_schema_length=None)
            )
            self.progress(len(answers), total)

        def to_do() -> Iterator[tuple[_Place, Job]]:
            """Yield the jobs that have to be run, and take the stored rows of the others."""
            for index, day in enumerate(map(self.past_day, self.dates)):
                for number, variant in enumerate(variants, index * len(variants)):
                    file = self._file(task, day, variant)
                    if (rows := _stored_rows(file)) is None:
                        yield (number, file), partial(task, day, **variant)
                    else:
                        take(number, rows)

        self.progress(0, total)
        try:
            for (number, file), answer in self._run(to_do(), total):
                if file is not None and not isinstance(answer, Note):
                    write_whole(file, json.dumps(answer).encode())
                take(number, answer)
        except ClusterLostError as loss:
            self._stop_unless_only_in_memory(loss, answers.values(), total)
            why = Note(type(loss).__name__, f"{loss} before this day was done")
            answers = dict.fromkeys(range(total), why) | answers
        return self._gather([answers[number] for number in range(total)], len(variants))

    def _stop_unless_only_in_memory(
        self, loss: ClusterLostError, answers: Iterable[pl.DataFrame | Note], total: int
    ) -> None:
        """Raise `InputError` for a lost cluster, unless that would lose finished jobs.

        Without a folder, the only way to keep those is to return a result on the finished days.
        """
        done = sum(not isinstance(answer, Note) for answer in answers)
        if self.folder is not None or not done:
            kept = f"The finished days are kept in {self.folder}. " if done else ""
            problem = f"The study ended after {done} of {plural(total, 'job')}, because {loss}"
            raise InputError.of(problem, f"{kept}Run it again to go on.") from None

    def unnamed(self, scenarios: Sequence[Mapping[str, Any]] = ()) -> Unnamed:
        """Return what keeps names out of this study. `scenarios` are changes to its settings."""
        return Unnamed(self.cases, self.hospital, scenarios, self.shows_staff)

    def _run(
        self, jobs: Iterator[tuple[_Place, Job]], total: int
    ) -> Iterator[tuple[_Place, Answer]]:
        """Run jobs on the cluster, in several processes or in this one, and yield their answers."""
        if self.cluster is not None:
            return on_cluster(jobs, self.cluster)
        count = min(self.jobs, total)
        return workers.locally(jobs, count) if count > 1 else workers.serially(jobs)

    def _gather(self, answers: list[pl.DataFrame | Note], jobs_per_day: int) -> pl.DataFrame:
        """Join the jobs' rows into one frame, and record the failures and the searches.

        A day with any failure is left out whole, so that all variants cover the same days.
        """
        frames = []
        for index, date in enumerate(self.dates):
            of_day = answers[index * jobs_per_day : (index + 1) * jobs_per_day]
            if why := next((answer for answer in of_day if isinstance(answer, Note)), None):
                self.failures[str(date or "the day")] = why
            else:
                dated = pl.lit(date, pl.Date).alias("date")
                frames += [
                    frame.select(dated, pl.all())
                    for frame in of_day
                    if not isinstance(frame, Note) and len(frame)
                ]
        if not frames:
            reasons = failed_days(self.failures, self.unnamed())
            faults = [Fault(reason.rstrip(".")) for reason in reasons]
            raise InputError(faults or [Fault("These days have nothing to study")])
        rows = pl.concat(frames, how="diagonal_relaxed")
        if "status" in rows.columns:
            rows = rows.cast({"status": pl.String})
            self.searches.update(rows["status"].drop_nulls())
        return rows

    def _file(self, task: DayJob, day: PastDay, variant: Mapping[str, Any]) -> Path | None:
        """Return the file for a job's rows, named after everything that they depend on.

        There is none without a folder. Nor is there one for a job with a user's function, since
        what that depends on is unknown.
        """
        if self.folder is None or any(map(callable, variant.values())):
            return None
        asked = (_version(), task.__module__, task.__name__, day, sorted(variant.items()))
        return self.folder / f"{day.date or 'day'}-{_digest(repr(asked).encode())}.json"


def failed_days(failures: Mapping[str, str], unnamed: Unnamed) -> list[str]:
    """Return a sentence without names for each reason why days failed."""
    days: dict[str, list[str]] = {}
    for day, why in failures.items():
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


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


@cache
def _version() -> str:
    """Return orlib's version, with a digest of its code."""
    return version_finder()()


def _make_folder(folder: FilePath | None) -> Path | None:
    """Create a folder if it is missing, for the user alone to read, and return its path."""
    if folder is None:
        return None
    try:
        (path := Path(folder).expanduser()).mkdir(0o700, parents=True, exist_ok=True)
    except OSError as error:
        if is_disk_full(error):
            raise
        problem = f"cannot be made a folder: {error.strerror}"
        raise InputError.of(problem, "Choose another.", str(folder)) from None
    return path
