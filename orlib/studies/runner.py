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

from orlib.errors import Fault, InputError, plural
from orlib.files.disk import FilePath, write_whole
from orlib.model.assumptions import with_assumptions
from orlib.model.caselist import CaseList
from orlib.model.hospital import Hospital
from orlib.schedules.solve import check_time_limit
from orlib.simulation.rollouts import cores
from orlib.studies import workers
from orlib.studies.cluster import ClusterLostError, on_cluster, version_finder
from orlib.studies.past_day import PastDay, Row
from orlib.studies.workers import Answer, Job

MOST_JOBS = 256

DayJob = Callable[..., list[Row]]
"""Takes a `PastDay` and a variant's keywords."""
_Place = tuple[int, Path | None]
"""A job's number, and the file that keeps its rows."""


@dataclass
class Runner:
    cases: CaseList
    hospital: Hospital
    dates: Sequence[dt.date | None]
    time_limit: float
    jobs: int
    cluster: Any
    folder: Path | None
    progress: Callable[[int, int], None]
    failures: dict[str, str] = field(default_factory=dict)
    searches: Counter[str] = field(default_factory=Counter)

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
        """From what a user gave. Raises `InputError`."""
        check_time_limit(time_limit)
        if jobs is not None and not 1 <= jobs <= MOST_JOBS:
            raise InputError.of(f"{jobs} is no number of jobs", f"Give 1 to {MOST_JOBS}.")
        return cls(
            cases, hospital, dates, time_limit, jobs or cores(), cluster, _made(folder), progress
        )

    def past_day(self, date: dt.date | None) -> PastDay:
        cases = self.cases.in_the_rooms_on(date)
        hospital, _ = with_assumptions(self.hospital, self.cases, cases)
        return PastDay(date, cases, hospital.model_copy(update={"columns": {}}), self.time_limit)

    def each(self, task: DayJob, variants: Sequence[Mapping[str, Any]] = ({},)) -> pl.DataFrame:
        """The rows of every variant on every day, each with its `date`, in that order."""
        answers: dict[int, pl.DataFrame | str] = {}
        total = len(self.dates) * len(variants)

        def take(number: int, answer: Answer) -> None:
            is_failure = isinstance(answer, str)
            answers[number] = (
                str(answer) if is_failure else pl.DataFrame(answer, infer_schema_length=None)
            )
            self.progress(len(answers), total)

        def to_do() -> Iterator[tuple[_Place, Job]]:
            for index, day in enumerate(map(self.past_day, self.dates)):
                for number, variant in enumerate(variants, index * len(variants)):
                    file = self._file(task, day, variant)
                    if (rows := _kept(file)) is None:
                        yield (number, file), partial(task, day, **variant)
                    else:
                        take(number, rows)

        self.progress(0, total)
        try:
            for (number, file), answer in self._run(to_do(), total):
                if file is not None and not isinstance(answer, str):
                    write_whole(file, json.dumps(answer).encode(), is_private=True)
                take(number, answer)
        except ClusterLostError as loss:
            self._stop_unless_only_in_memory(loss, answers.values(), total)
            answers = dict.fromkeys(range(total), f"{loss} before this day was done") | answers
        return self._gather([answers[number] for number in range(total)], len(variants))

    def _stop_unless_only_in_memory(
        self, loss: ClusterLostError, answers: Iterable[pl.DataFrame | str], total: int
    ) -> None:
        """Without a folder, a result on the finished days is the only way to keep them."""
        done = sum(not isinstance(answer, str) for answer in answers)
        if self.folder is not None or not done:
            kept = f"The finished days are kept in {self.folder}. " if done else ""
            problem = f"The study ended after {done} of {plural(total, 'job')}, because {loss}"
            raise InputError.of(problem, f"{kept}Run it again to go on.") from None

    def _run(
        self, jobs: Iterator[tuple[_Place, Job]], total: int
    ) -> Iterator[tuple[_Place, Answer]]:
        if self.cluster is not None:
            return on_cluster(jobs, self.cluster)
        count = min(self.jobs, total)
        return workers.locally(jobs, count) if count > 1 else workers.serially(jobs)

    def _gather(self, answers: list[pl.DataFrame | str], each_day: int) -> pl.DataFrame:
        """A day with a failure is left out whole, so that all variants cover the same days."""
        frames = []
        for index, date in enumerate(self.dates):
            own = answers[index * each_day : (index + 1) * each_day]
            if why := next((answer for answer in own if isinstance(answer, str)), None):
                self.failures[str(date or "the day")] = why
            else:
                dated = pl.lit(date, pl.Date).alias("date")
                frames += [
                    f.select(dated, pl.all()) for f in own if not isinstance(f, str) and len(f)
                ]
        if not frames:
            faults = [
                Fault(f"{day} failed: {why.rstrip('.')}") for day, why in self.failures.items()
            ]
            raise InputError(faults or [Fault("These days have nothing to study")])
        rows = pl.concat(frames, how="diagonal_relaxed")
        if "status" in rows.columns:
            rows = rows.cast({"status": pl.String})
            self.searches.update(rows["status"].drop_nulls())
        return rows

    def _file(self, task: DayJob, day: PastDay, variant: Mapping[str, Any]) -> Path | None:
        """Named after all that the rows depend on. What a user's function depends on is unknown."""
        if self.folder is None or any(map(callable, variant.values())):
            return None
        asked = (_program(), task.__module__, task.__name__, day, sorted(variant.items()))
        return self.folder / f"{day.date or 'day'}-{_digest(repr(asked).encode())}.json"


@contextmanager
def progress_bar(title: str, is_wanted: bool = True) -> Iterator[Callable[[int, int], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    is_seen = is_wanted and (console.is_terminal or console.is_jupyter)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    with Progress(*columns, console=console, transient=True, disable=not is_seen) as bar:
        task = bar.add_task(title, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _kept(file: Path | None) -> list[Row] | None:
    try:
        rows = json.loads(file.read_bytes()) if file else None
    except (OSError, ValueError):
        return None
    return rows if isinstance(rows, list) and all(isinstance(row, dict) for row in rows) else None


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


@cache
def _program() -> str:
    return version_finder()()


def _made(folder: FilePath | None) -> Path | None:
    if folder is None:
        return None
    try:
        (path := Path(folder).expanduser()).mkdir(0o700, parents=True, exist_ok=True)
    except OSError as error:
        problem = f"cannot be made a folder: {error.strerror}"
        raise InputError.of(problem, "Choose another.", str(folder)) from None
    return path
