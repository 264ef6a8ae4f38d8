"""Writing and reading a whole workspace as JSON. `docs/reference/workbench.md` has the format."""

from __future__ import annotations

import datetime as dt
import json
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial
from inspect import signature
from typing import Any, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from orlib.advice.after_changes import Option
from orlib.errors import Fault, InputError, page_text
from orlib.files.case_reader import read_saved_cases
from orlib.files.case_writer import case_bytes
from orlib.files.disk import Source, blaming, name_of, read_bytes
from orlib.files.formats.encoding import to_utf8
from orlib.model.caselist import CaseList, Origin
from orlib.model.clock import LATEST, minutes_of
from orlib.model.day import Choices, Day, Starts
from orlib.model.hospital import Hospital
from orlib.model.schedule import Queued, Schedule
from orlib.scoring.score import Score
from orlib.search.progress import Status
from orlib.search.solve import Solution
from orlib.studies.past_day import Row
from orlib.studies.voting import Poll
from orlib.workspace import migrations
from orlib.workspace.decisions import Entry
from orlib.workspace.facts import HospitalFacts, ListFacts, Sighting
from orlib.workspace.record import Record
from orlib.workspace.scenario import Question, Scenario
from orlib.workspace.snapshot import Snapshot, Work
from orlib.workspace.view import View
from orlib.workspace.what_ifs import AskedWhatIf, PastDays

T = TypeVar("T")
KIND, FORMAT = "orlib workspace", 3
_REMEDY = "Open a file that the workbench saved, unchanged."


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)

    @classmethod
    def of(cls, *sources: object, **given: Any) -> Self:
        """Return a part whose other fields are the attributes of the same name in `sources`."""
        names = cls.model_fields.keys() - given
        found = {n: getattr(one, n) for one in sources for n in names if hasattr(one, n)}
        return cls(**found, **given)

    def into(self, kind: type[T], **given: Any) -> T:
        """Return a `kind` whose other parameters are this part's fields of the same name."""
        names = signature(kind).parameters
        return kind(**{name: value for name, value in self if name in names} | given)


class _List(_Part):
    name: str
    notes: tuple[str, ...]
    csv: str


class _Solution(_Part):
    moves: dict[str, int | None]
    """The starts that differ from the standing ones."""
    status: Status
    bound: float | None
    seconds: float
    concessions: tuple[str, ...]
    notes: tuple[str, ...]


class _Option(_Part):
    changed: Mapping[str, tuple[Queued, ...]]
    named: Mapping[str, str | None]


class _Basis(_Part):
    """What a what-if was played on, and each day's figures without and with its changes."""

    cases: int
    hospital: dict[str, Any]
    has_a_hospital: bool
    dates: tuple[dt.date | None, ...] = Field(min_length=1)
    policy: str = Field(pattern="^(habit|advice)$")
    played: list[tuple[dt.date | None, Row, Row]]


class _Scenario(_Part):
    cases: int | None
    """An index into the file's `lists`, which scenarios share; `None` for the list that stands."""
    hospital: dict[str, Any]
    hospital_name: str | None
    date: str | None
    at: str
    known_ends: bool
    keep_order: bool
    room: str | None
    preview: str | None
    moves: dict[str, int | None] | None
    solution: _Solution | None
    recalled: str | None = None
    choices: Choices = Choices()
    certain: bool = True  # Before format 3, the workshop had only the paper's schedules.
    todays_prices: Mapping[str, float] | None = None
    fixed: dict[str, _Option] = Field(default_factory=dict)


class _File(_Part):
    kind: Literal["orlib workspace"]
    format: int
    current: _Scenario
    kept: dict[str, _Scenario]
    lists: list[_List]


class _Format1(_File):
    log: tuple[migrations.OldEntry, ...]


class _Facts(_Part):
    cases: int
    list_key: str
    read_with: str
    earlier_days: tuple[dt.date | None, ...]
    nights: tuple[dt.date, ...]
    first_seen: tuple[Sighting, ...] = ()
    hospital: dict[str, Any]
    hospital_key: str
    hospital_name: str | None
    # Format 2 marked the facts that came from format 1. The marks are read, and never written.
    list_has_decisions: bool = Field(default=False, exclude=True)
    hospital_has_decisions: bool = Field(default=False, exclude=True)


class _Format2(_File):
    """Formats 2 and 3. The latter adds fields with defaults, and `migrations` has the rest."""

    facts: _Facts
    log: tuple[Entry, ...]
    view: View
    record: Record
    what_ifs: dict[str, dict[str, Any]] = Field(default_factory=dict)
    played_on: dict[str, _Basis] = Field(default_factory=dict)
    poll: Poll = Poll()


def dumps(state: Snapshot) -> bytes:
    """Return a state as the bytes of a saved workspace."""
    listed, settings, current = state.standing.listed, state.settings, state.scenario
    lists = {listed.cases: 0}

    def number(cases: CaseList) -> int:
        return lists.setdefault(cases, len(lists))

    keys = {"list_key": listed.key, "hospital_key": settings.key, "hospital_name": settings.name}
    file = _Format2.of(
        state,
        kind=KIND,
        format=FORMAT,
        facts=_Facts.of(listed, cases=0, hospital=settings.hospital.to_dict(), **keys),
        kept={name: _stored(one, number(one.question.cases)) for name, one in state.kept.items()},
        current=_stored(current, number(current.question.cases) if current.recalled else None),
        what_ifs={name: dict(asked.changes) for name, asked in state.what_ifs.items()},
        played_on={name: _basis(w, number(w.past.cases)) for name, w in state.what_ifs.items()},
        lists=list(map(_written, lists)),
    )
    return file.model_dump_json(indent=1).encode()


@lru_cache(maxsize=8)
def _written(cases: CaseList) -> _List:
    """Return a case list in its stored form.

    This is cached, since the same list is saved every minute while the clock is followed.
    """
    csv = case_bytes(cases, ".csv").decode("utf-8-sig")
    # The file keeps one wording of a note, and a saved workspace is opened on a page.
    return _List(name=cases.origin.name, notes=tuple(map(page_text, cases.notes)), csv=csv)


def _basis(asked: AskedWhatIf, cases: int) -> _Basis:
    """Return what a what-if was played on. `cases` is the number of its list."""
    past, played = asked.past, [(date, *rows) for date, rows in asked.played.items()]
    return _Basis.of(asked, past, cases=cases, hospital=past.hospital.to_dict(), played=played)


def _stored(scenario: Scenario, cases: int | None) -> _Scenario:
    """Return a scenario in its stored form. `cases` is the number of its list."""
    question, view, solution = scenario.question, scenario.question.view, None
    if found := scenario.solution:
        moves = {case: t for case, t in found.starts.items() if t != question.day.standing[case]}
        solution = _Solution.of(found, moves=moves)
    date, hospital = view.date and view.date.isoformat(), question.hospital.to_dict()
    fixed = {name: _Option.of(option.made) for name, option in (scenario.fixed or {}).items()}
    parts = {"date": date, "hospital": hospital, "solution": solution, "fixed": fixed}
    return _Scenario.of(scenario, question, view, cases=cases, **parts)


def read(source: Source, before: Work | None = None) -> Snapshot:
    """Return the state in a saved workspace of any format, or raise `InputError`.

    For an autosaved step, `before` is the step that Undo leads to.
    """
    with blaming(name_of(source)):
        file = _parse(to_utf8(read_bytes(source))[0])
        try:
            return _snapshot(file, before)
        except InputError:
            raise
        except Exception as error:  # A value of the right type can still make no sense.
            problem = f"one of its values cannot be used: {error!r}"
            raise InputError.of(problem, _REMEDY) from error


def _snapshot(file: _Format1 | _Format2, before: Work | None) -> Snapshot:
    """Return the state in a file, after making sure that its days can be shown."""
    lists = [_read_list(stored.name, stored.notes, stored.csv) for stored in file.lists]
    question_of = partial(_question, lists=lists, version=file.format)
    kept = {name: _restored(one, question_of(one)) for name, one in file.kept.items()}
    if file.format < FORMAT:
        kept = {name: migrations.showing_what_it_showed(one) for name, one in kept.items()}
    if isinstance(file, _Format1):
        work = migrations.work_of_format_1(file.log, question_of(file.current))
    else:
        work = _work(file, lists)
    if before and (isinstance(file, _Format1) or file.facts.list_has_decisions):
        work = migrations.on_the_list_of(before, work)
    if before and (isinstance(file, _Format1) or file.facts.hospital_has_decisions):
        work = migrations.on_the_settings_of(before, work)
    if work.view.date not in work.listed.cases.dates:
        raise InputError.of("the day in view is not in its list", _REMEDY)
    work = migrations.in_its_old_order(work) if file.format == 2 else work
    what_ifs = {} if isinstance(file, _Format1) else _what_ifs(file, lists, work)
    if file.format < FORMAT:  # It goes on with the paper's schedules if anybody had used them.
        tried = file.current.preview, file.current.solution, file.current.recalled
        work = replace(work, view=replace(work.view, certain=any(tried) or work.view.known_ends))
    state, current = replace(work, kept=kept, what_ifs=what_ifs).snapshot(), file.current
    question = question_of(current) if current.recalled else state.picked
    return replace(state, scenario=_restored(current, question))


@lru_cache(maxsize=4)
def _read_list(name: str, notes: tuple[str, ...], csv: str) -> CaseList:
    """Read a stored case list. This is cached, since autosaved states mostly share one list."""
    return replace(read_saved_cases(csv), notes=notes, origin=Origin(name))


def _list_at(index: int | None, lists: list[CaseList]) -> CaseList:
    """Return the case list that a saved workspace refers to by number, or raise `InputError`."""
    if index is None or not 0 <= index < len(lists):
        raise InputError.of("one of its case lists is missing", _REMEDY)
    return lists[index]


def _work(file: _Format2, lists: list[CaseList]) -> Work:
    """Return the facts, decisions and view in a file of format 2 or 3."""
    facts, hospital = file.facts, Hospital.from_dict(file.facts.hospital)
    listed = facts.into(ListFacts, key=facts.list_key, cases=_list_at(facts.cases, lists))
    if file.view.at not in ("plan", "hindsight"):
        minutes_of(file.view.at, "view.at")
    settings = HospitalFacts(facts.hospital_key, hospital, facts.hospital_name)
    return file.into(Work, listed=listed, settings=settings, kept={}, what_ifs={})


def _what_ifs(file: _Format2, lists: list[CaseList], work: Work) -> dict[str, AskedWhatIf]:
    """Return the kept what-ifs, with the days that were played."""
    if file.what_ifs.keys() - file.played_on.keys():
        return migrations.what_ifs_as_they_stood(file.what_ifs, work)
    kept = {}
    for name, changes in file.what_ifs.items():
        basis = file.played_on[name]
        cases, hospital = _list_at(basis.cases, lists), Hospital.from_dict(basis.hospital)
        past = PastDays(cases, hospital, basis.has_a_hospital)
        dates = tuple(map(cases.date_named, basis.dates))
        kept[name] = AskedWhatIf(changes, past, dates, basis.policy)
        kept[name].known.update({date: (today, changed) for date, today, changed in basis.played})
    return kept


def _parse(data: bytes) -> _Format1 | _Format2:
    """Check that some bytes are a saved workspace in a known format, and return its parts."""
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError.of(f"it is not whole JSON: {error}", _REMEDY) from None
    if not isinstance(content, dict) or content.get("kind") != KIND:
        raise InputError.of("it is not a saved workspace", _REMEDY)
    if isinstance(version := content.get("format"), int) and version > FORMAT:
        remedy = f"This orlib reads format {FORMAT}; install a newer one."
        raise InputError.of(f"its format, {version}, is too new", remedy)
    try:
        return (_Format1 if version == 1 else _Format2).model_validate(content)
    except ValidationError as error:
        places = ((".".join(map(str, e["loc"])), e["msg"]) for e in error.errors())
        raise InputError(Fault(why, _REMEDY, column=place) for place, why in places) from None


def _question(stored: _Scenario, lists: list[CaseList], version: int) -> Question:
    """Return the day, view and settings of a saved scenario, whose case list is in `lists`."""
    cases = _list_at(stored.cases, lists)
    hospital = Hospital.from_dict(stored.hospital)
    view = stored.into(View, date=cases.date_named(stored.date))
    question = stored.into(Question, cases=cases, hospital=hospital, view=view)
    return migrations.asked_in_its_old_order(question) if version == 2 else question


def _restored(stored: _Scenario, question: Question) -> Scenario:
    """Return a stored scenario as a `Scenario` about `question`."""
    day, solution = question.day, None
    if found := stored.solution:
        starts, rooms = {**day.standing, **_checked(day, found.moves)}, frozenset(day.rooms)
        fields = found.model_dump(exclude={"moves"})
        solution = Solution(day, starts, rooms, keep_order=stored.keep_order, **fields)
        # Drop a stored solution that the scorer finds broken, so that the search runs again.
        is_broken = Score(day, starts, solution.rooms).clashes
        solution = None if is_broken and not solution.is_fallback else solution
    room = None if stored.room is None else day.room_named(stored.room)
    moves = None if stored.moves is None else _checked(day, stored.moves)
    fixed = {name: _option(one, day, room) for name, one in stored.fixed.items()}
    return Scenario(question, room, stored.preview, moves, solution, stored.recalled, fixed or None)


def _option(stored: _Option, day: Day, room: str | None) -> Option:
    """Return a stored option, after checking that it is about the day's cases and rooms."""
    changed = {day.room_named(name): queue for name, queue in stored.changed.items()}
    for queue in changed.values():
        _checked(day, {queued.case: queued.told for queued in queue})
    made = replace(Schedule.of(day), changed=changed, named=stored.named)
    return Option.after(made, day.rooms if room is None else [room])


def _checked(day: Day, moves: Starts) -> Starts:
    """Return stored starts by case, after checking that they are times of waiting cases."""
    if not all(0 <= (start or 0) < 2 * LATEST for start in moves.values()):
        raise InputError.of("a case's start is not within the day", _REMEDY)
    return {day.waiting_named(case).id: start for case, start in moves.items()}
