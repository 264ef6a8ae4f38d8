"""A whole workspace as one JSON file. `docs/reference/workbench.md` has the format."""

from __future__ import annotations

import io
import json
from dataclasses import replace
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from orlib.errors import Fault, InputError
from orlib.files.case_reader import read_cases
from orlib.files.case_writer import case_bytes
from orlib.files.disk import Source, blaming, name_of, read_bytes
from orlib.files.formats.encoding import to_utf8
from orlib.model.caselist import CaseList, Origin
from orlib.model.clock import LATEST
from orlib.model.day import Day, Starts
from orlib.model.hospital import Hospital
from orlib.results.solution import Solution
from orlib.scoring.score import Score
from orlib.search.progress import Status
from orlib.workspace.history import Snapshot
from orlib.workspace.scenario import Entry, Question, Scenario

KIND, FORMAT = "orlib workspace", 1
_REMEDY = "Open a file that the workbench saved, unchanged."


class _Part(BaseModel):
    model_config = ConfigDict(extra="forbid", defer_build=True)


class _List(_Part):
    name: str
    notes: tuple[str, ...]
    csv: str


class _Solution(_Part):
    moves: dict[str, int | None]
    status: Status
    bound: float | None
    seconds: float
    concessions: tuple[str, ...]
    notes: tuple[str, ...]


class _Scenario(_Part):
    cases: int
    """An index into `lists`, which scenarios often share."""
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


class _File(_Part):
    kind: Literal["orlib workspace"]
    format: int
    current: _Scenario
    kept: dict[str, _Scenario]
    log: tuple[Entry, ...]
    lists: list[_List]


def dumps(state: Snapshot) -> bytes:
    lists = list(dict.fromkeys(s.question.cases for s in (state.scenario, *state.kept.values())))
    file = _File(
        kind="orlib workspace",
        format=FORMAT,
        current=_stored(state.scenario, lists),
        kept={name: _stored(scenario, lists) for name, scenario in state.kept.items()},
        log=state.log,
        lists=[
            _List(name=c.origin.name, notes=c.notes, csv=case_bytes(c, ".csv").decode("utf-8-sig"))
            for c in lists
        ],
    )
    return file.model_dump_json(indent=1).encode()


def _stored(scenario: Scenario, lists: list[CaseList]) -> _Scenario:
    question, found, solution = scenario.question, scenario.solution, None
    if found is not None:
        moves = {case: s for case, s in found.starts.items() if s != question.day.standing[case]}
        facts = {name: getattr(found, name) for name in _Solution.model_fields if name != "moves"}
        solution = _Solution(moves=moves, **facts)
    return _Scenario(
        cases=lists.index(question.cases),
        hospital=question.hospital.to_dict(),
        hospital_name=question.hospital_name,
        date=question.date.isoformat() if question.date else None,
        at=question.at,
        known_ends=question.known_ends,
        keep_order=question.keep_order,
        room=scenario.room,
        preview=scenario.preview,
        moves=None if scenario.moves is None else dict(scenario.moves),
        solution=solution,
    )


def read(source: Source) -> Snapshot:
    with blaming(name_of(source)):
        file = _parse(to_utf8(read_bytes(source))[0])
        lists = [
            replace(
                read_cases(io.BytesIO(own.csv.encode())), notes=own.notes, origin=Origin(own.name)
            )
            for own in file.lists
        ]
        kept = {name: _restored(stored, lists) for name, stored in file.kept.items()}
        return Snapshot(_restored(file.current, lists), file.log, kept)


def _parse(data: bytes) -> _File:
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise InputError.of(f"it is not whole JSON: {error}", _REMEDY) from None
    if not isinstance(content, dict) or content.get("kind") != KIND:
        raise InputError.of("it is not a saved workspace", _REMEDY)
    if isinstance(version := content.get("format"), int) and version > FORMAT:
        remedy = f"This orlib reads format {FORMAT}; install a newer one."
        raise InputError.of(f"its format, {version}, is too new", remedy)
    for entry in content["log"] if isinstance(content.get("log"), list) else ():
        if isinstance(entry, dict):
            _bring_up_to_date(entry)
    try:
        return _File.model_validate(content)
    except ValidationError as error:
        places = ((".".join(map(str, e["loc"])), e["msg"]) for e in error.errors())
        raise InputError(Fault(why, _REMEDY, column=place) for place, why in places) from None


def _bring_up_to_date(entry: dict[str, Any]) -> None:
    """A line of the log, as an earlier release stored it."""
    entry.setdefault("announces", str(entry.get("action")).startswith(("Accepted", "Placed")))
    match entry.pop("is_by_hand", False), entry.get("changes"):
        case True, [{"case": chosen}, *_]:
            entry["chosen"] = [chosen]


def _restored(stored: _Scenario, lists: list[CaseList]) -> Scenario:
    if not 0 <= stored.cases < len(lists):
        raise InputError.of("a scenario's case list is missing", _REMEDY)
    cases = lists[stored.cases]
    question = Question(
        cases,
        Hospital.from_dict(stored.hospital),
        stored.hospital_name,
        cases.date_named(stored.date),
        stored.at,
        stored.known_ends,
        stored.keep_order,
    )
    day, solution = question.day, None
    if found := stored.solution:
        starts = {**day.standing, **_checked(day, found.moves)}
        facts = found.model_dump(exclude={"moves"})
        solution = Solution(
            day, starts, frozenset(day.rooms), keep_order=stored.keep_order, **facts
        )
        # The scorer has the last word: a schedule that breaks a rule is sought again.
        is_broken = Score(day, starts, solution.rooms).clashes
        solution = None if is_broken and not solution.is_fallback else solution
    room = None if stored.room is None else day.room_named(stored.room)
    moves = None if stored.moves is None else _checked(day, stored.moves)
    return Scenario(question, room, stored.preview, moves, solution)


def _checked(day: Day, moves: Starts) -> Starts:
    if not all(0 <= (start or 0) < 2 * LATEST for start in moves.values()):
        raise InputError.of("a case's start is not within the day", _REMEDY)
    return {day.waiting_named(case).id: start for case, start in moves.items()}
