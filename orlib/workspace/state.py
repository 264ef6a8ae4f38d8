"""The workspace: a scenario, the way to it, and the scenarios kept beside it."""

from __future__ import annotations

import datetime as dt
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from orlib.advice import emergencies
from orlib.errors import InputError, listed, quoted, suggest
from orlib.files.disk import FilePath, Source, write_whole
from orlib.files.loading import SAMPLE, Cases, Settings, load, load_or_sample, moment
from orlib.model.case import Case
from orlib.model.caselist import CaseList
from orlib.model.change import Change, cases_after
from orlib.model.clock import ClockTime, clock, minutes_of
from orlib.model.day import Day
from orlib.model.hospital import Hospital
from orlib.model.names import the_room
from orlib.model.presets import PRESETS
from orlib.model.view import with_case
from orlib.results.advised import Advice
from orlib.results.foreseen import Foreseen
from orlib.results.placements import Placements
from orlib.results.scored import ScoredSchedule, decision_frame
from orlib.results.solution import Solution
from orlib.search.progress import Progress
from orlib.workspace import edits, scenario_file
from orlib.workspace.frames import comparison_frame, log_frame
from orlib.workspace.history import History, Snapshot
from orlib.workspace.opening import opening
from orlib.workspace.scenario import OWN, PAPER_SCENARIOS, Entry, Question, Scenario

DEPARTMENT = "all"


class Workspace:
    """A day being rescheduled by hand and by search, with undo, a log and kept scenarios.

    Without arguments it opens on the synthetic sample. A call that fails changes nothing.
    """

    def __init__(self, cases: Cases | None = None, hospital: Settings = None) -> None:
        self._history = History(Snapshot(opening(*load_or_sample(cases, hospital))))

    @classmethod
    def _of(cls, state: Snapshot) -> Workspace:
        workspace = cls.__new__(cls)
        workspace._history = History(state)
        return workspace

    # What there is to see

    @property
    def _scenario(self) -> Scenario:
        return self._history.now.scenario

    @property
    def _question(self) -> Question:
        return self._scenario.question

    @property
    def cases(self) -> CaseList:
        """The whole list, with all that has been accepted and changed."""
        return self._question.cases

    @property
    def hospital(self) -> Hospital:
        """The settings in use."""
        return self._question.hospital

    @property
    def day(self) -> Day:
        """The view that is picked."""
        return self._question.day

    @property
    def room(self) -> str:
        """The room being rescheduled, or `"all"` for the department."""
        return self._scenario.room or DEPARTMENT

    @property
    def _scope(self) -> str:
        return "the department" if self._scenario.room is None else the_room(self.room)

    @property
    def schedules(self) -> dict[str, ScoredSchedule]:
        """By name: the standing schedule, what the search offers, and any made by hand."""
        return dict(self._scenario.schedules)

    @property
    def shown(self) -> ScoredSchedule:
        """The schedule in view, which `accept` would announce."""
        return self._scenario.shown

    @property
    def log(self) -> pl.DataFrame:
        """A row for each decision so far."""
        return log_frame(self._history.now.log)

    def to_frame(self) -> pl.DataFrame:
        """The decision table: a row per schedule and stakeholder."""
        return decision_frame(self.schedules)

    def __repr__(self) -> str:
        return f"<Workspace: {self.day.title}, {self._scope}, showing {self._scenario.shown_name}>"

    # Looking

    def pick(
        self,
        *,
        date: dt.date | str | None = None,
        at: ClockTime | None = None,
        room: str | int | None = None,
        known_ends: bool | None = None,
        keep_order: bool | None = None,
    ) -> None:
        """Changes what is given. `at` may be `"Scenario 2"` of the paper, and `room` `"all"`."""
        self._history.look(self._picked(date, at, room, known_ends, keep_order))

    def _picked(
        self,
        date: dt.date | str | None,
        at: ClockTime | None,
        room: str | int | None = None,
        known_ends: bool | None = None,
        keep_order: bool | None = None,
    ) -> Scenario:
        scenario, asked = self._scenario, dict[str, Any]()
        if date is not None:
            asked["date"] = self.cases.date_named(date)
        if at is not None:
            paper = {n[:10].casefold(): time for n, time in PAPER_SCENARIOS.items()}
            named = paper.get(str(at).partition(":")[0].strip().casefold())
            seen = moment(named or at, self.cases)
            asked |= {"at": clock(seen) if isinstance(seen, int) else seen}
            asked |= {"known_ends": True} if named else {}
        flags = {"known_ends": known_ends, "keep_order": keep_order}
        if asked := asked | {name: flag for name, flag in flags.items() if flag is not None}:
            scenario = scenario.asking(replace(self._question, **asked))
        if room is not None:
            named = None if room == DEPARTMENT else scenario.question.day.room_named(room)
            scenario = replace(scenario, room=named, preview=None)
        return scenario

    def next_room(self) -> None:
        """Picks the next room that has a waiting case. Raises `InputError` if none has."""
        rooms, waiting = list(self.day.rooms), self.day.waiting_rooms
        if not waiting:
            raise InputError.of("No room has a waiting case", "Choose an earlier time.")
        later = rooms[rooms.index(self.room) + 1 :] if self.room in rooms else []
        self.pick(room=next((room for room in later if room in waiting), waiting[0]))

    def next_hour(self) -> None:
        """What the list records for that hour becomes known, and takes the place of decisions."""
        if self.day.now is None:
            raise InputError.of(f"There is no next hour {self.day.title}", "Choose a clock time.")
        self._history.change(scenario=self._picked(None, clock(self.day.now + 60)))

    def preview(self, schedule: str) -> None:
        """Brings one of `schedules` into view."""
        if schedule not in self.schedules:
            remedy = suggest(schedule, self.schedules)
            raise InputError.of(f"There is no schedule {quoted(schedule)}", remedy)
        self._history.look(replace(self._scenario, preview=schedule))

    def advise(self) -> Advice:
        """What `orlib.advise` says of the day in view. `accept("advice")` makes the changes."""
        return self._history.now.advice

    def solve(
        self,
        *,
        time_limit: float = 30,
        progress: Callable[[Progress], None] | None = None,
        stop: threading.Event | None = None,
    ) -> Solution:
        """Turns to the department and seeks its optimum, as `orlib.solve` does."""
        self.pick(room=DEPARTMENT)
        return self._history.solve(
            self._question, time_limit=time_limit, progress=progress, stop=stop
        )

    # Deciding

    def _change(self, action: str, told: Iterable[tuple[str, str]] = (), **asked: Any) -> None:
        self._record(self._scenario.asking(replace(self._question, **asked)), action, told)

    def _record(
        self, scenario: Scenario, action: str, cases: Iterable[tuple[str, str]] = (), **more: Any
    ) -> None:
        day, standing = scenario.question.day, scenario.question.standing
        entry = Entry(
            day.title, action, tuple(cases), standing.total, len(standing.clashes), **more
        )
        self._history.change(scenario=scenario, log=(*self._history.now.log, entry))

    def _decide(
        self, action: str, seen: Day, changes: Iterable[Change], cases: Iterable[Case], **more: Any
    ) -> None:
        """Makes `cases` the day's. The log gets the `changes` that somebody has to be told."""
        changes = [own for own in changes if own != edits.standing(seen, own.case)]
        question = replace(self._question, cases=self.cases.with_day(self.day.date, cases))
        self._record(
            self._scenario.asking(question),
            action,
            edits.told(seen, changes),
            changes=tuple(changes),
            before=tuple(edits.standing(seen, own.case) for own in changes),
            emergencies=tuple(own.case for own in changes if seen.by_id[own.case].case.emergency),
            **more,
        )

    def _edit(self, action: str, case: Case, became: str = "") -> None:
        cases = {old.id: old for old in self.day.cases} | {case.id: case}
        edited = self.cases.with_day(self.day.date, cases.values())
        self._change(action, [(case.id, became)], cases=edited)

    def accept(self, schedule: str | None = None) -> None:
        """Announces the schedule in view, or the one named, or `"advice"`, so that it stands."""
        if schedule == "advice":
            advice = self.advise()
            self._decide(
                "Took the advice",
                self.day,
                advice.changes,
                advice.announced_cases(),
                announces=True,
            )
            return
        if schedule is not None:
            self.preview(schedule)
        name, shown = self._scenario.shown_name, self.shown
        where = "" if name == OWN else f" for {self._scope}"
        if name == "standing" and self._scenario.room is not None:
            shown = ScoredSchedule(self.day, shown.starts, frozenset({self.room}))
        moved = self._scenario.moves if name == OWN else None
        self._announce(shown, f"Accepted {name}{where}", bool(shown.own_clashes), moved or ())

    def _announce(
        self, schedule: ScoredSchedule, action: str, is_broken: bool, chosen: Iterable[str]
    ) -> None:
        action += " (it breaks a rule)" if is_broken else ""
        cases, changes, seen = schedule.announced_cases(), schedule.as_changes(), self.day
        if isinstance(schedule, Foreseen):
            seen = schedule.seen
        else:
            starts = edits.once_announced(schedule)
            changes = [replace(change, start=starts[change.case]) for change in changes]
        self._decide(action, seen, changes, cases, announces=True, chosen=tuple(chosen))

    def set_priorities(self, preset: str | None = None, /, **priorities: float) -> None:
        """By stakeholder, or `"paper"`, `"equal"`, `"patient first"` or `"staff first"`."""
        if preset is not None and preset not in PRESETS:
            raise InputError.of(f"There is no preset {quoted(preset)}", suggest(preset, PRESETS))
        hospital = self.hospital.replace(priorities=PRESETS.get(preset or "", {}) | priorities)
        told = [preset or "", *(f"{who} {hospital.weight(who):g}" for who in priorities)]
        self._settle(hospital, f"Set priorities: {', '.join(filter(None, told))}")

    def set_hospital(self, **tables: Mapping[str, Any]) -> None:
        """Changes settings as `Hospital.replace` does: `set_hospital(recovery={"beds": 6})`."""
        named = ("rooms", "surgeons", "instruments")
        keys = (t if t in named else f"{t}.{key}" for t, own in tables.items() for key in own)
        self._settle(self.hospital.replace(**tables), f"Changed {listed(dict.fromkeys(keys))}")

    def _settle(self, hospital: Hospital, action: str) -> None:
        """Other settings leave the cases as they are, so a schedule made by hand stays."""
        old = self._scenario
        new = old.asking(replace(old.question, hospital=hospital))
        if old.moves is not None and set(old.moves) <= {op.id for op in new.question.day.waiting}:
            new = replace(new, moves=old.moves, preview=OWN if old.preview == OWN else None)
        self._record(new, action)

    def move(self, case: str, start: ClockTime | None) -> None:
        """Moves a case in the schedule in view, to see what that does. `accept` announces it."""
        op = self.day.waiting_named(case)
        if op.pin is not None:
            raise InputError.of(f"{op.id} is pinned", "Unpin it first.")
        starts = {
            **self.shown.starts,
            op.id: None if start is None else minutes_of(start, op.id),
        }
        moves = {name: start for name, start in starts.items() if start != self.day.standing[name]}
        self._history.change(scenario=replace(self._scenario, moves=moves, preview=OWN))

    def pin(self, case: str) -> None:
        """Keeps a case at the start that stands, or that `move` gave it, in every search."""
        op = self.day.waiting_named(case)
        start = self.shown.starts[op.id] if self._scenario.shown_name == OWN else op.standing
        self._edit("Pinned", edits.pinned(self.day, op, start), f"at {clock(start or 0)}")

    def unpin(self, case: str) -> None:
        """Lets searches and advice move the case again."""
        self._edit("Unpinned", replace(self.day.operation_named(case).case, pinned=False))

    def cancel(self, case: str) -> None:
        """Cancels a waiting case. Raises `InputError` in the plan."""
        op = self.day.waiting_named(case)
        if self.day.at == "hindsight":  # Facts are not overwritten.
            self.move(op.id, None)
        else:
            cases = with_case(self.day, edits.cancelled(self.day, op)).cases
            self._decide("Cancelled", self.day, [Change(op.id, op.room, None)], cases)

    def restore(self, case: str) -> None:
        """Brings back a cancelled case. Raises `InputError` for any other."""
        op = self.day.operation_named(case)
        if op.state == "waiting" and self.shown.starts[op.id] is None:
            self.move(op.id, clock(op.preferred if op.standing is None else op.standing))
        else:
            self._edit("Restored", edits.restored(op))

    def extend(self, case: str, minutes: int) -> None:
        """Says that a running or waiting case needs so many more minutes, or fewer."""
        longer = edits.extended(self.day, self.day.operation_named(case), int(minutes))
        self._edit("Changed the length of", longer, f"by {int(minutes):+d} minutes")

    def start(self, case: str) -> None:
        """Says that a waiting case has gone in now. Raises `InputError` if its room is busy."""
        self._edit("Started", edits.started(self.day, self.day.waiting_named(case)))

    def finish(self, case: str) -> None:
        """Says that a running case has left its room now. Raises `InputError` for any other."""
        self._edit("Finished", edits.finished(self.day, self.day.operation_named(case)))

    def put(self, case: str, room: str | int, position: int, *, anyway: bool = False) -> None:
        """Announces a waiting case at a position in a room's queue, from 1.

        Raises `InputError` where a pin is in the way. It does so too, as a warning, for a room
        that may not take the case; `anyway` then makes the move, and the day shows a broken rule.
        """
        day = self.day
        op = day.waiting_named(case)
        changes = edits.put(day, op, day.room_named(room), position, anyway)
        self._decide("Moved by hand", day, changes, cases_after(day, changes), chosen=(op.id,))

    def open_room(self, room: str | int) -> None:
        """Says that a room has a team on this day, so that advice may use it."""
        name = self.day.room_named(room)
        self._settle(edits.staffed(self.day, name, True), f"Opened {the_room(name)}")

    def close_room(self, room: str | int) -> None:
        """Says that a room has no team on this day. Raises `InputError` while cases wait for it."""
        name = self.day.room_named(room)
        self._settle(edits.staffed(self.day, name, False), f"Closed {the_room(name)}")

    def add_emergency(self, case: str, **columns: Any) -> None:
        """With columns as in a case list: `add_emergency("E1", expected_duration=60, room=3)`."""
        self._edit("Added emergency", emergencies.new_emergency(self.day, case, **columns))

    def place(self, case: str, rank: int = 1, **columns: Any) -> Placements:
        """Puts an emergency, new if columns are given, at a place that `orlib.place` ranks."""
        found = emergencies.place_beside(self.day, self._history.now.chosen, case, columns)
        if not 1 <= rank <= len(found.schedules):
            raise InputError.of(f"There is no place {rank}", f"Give 1 to {len(found.schedules)}.")
        chosen = found.schedules[rank - 1]
        room = chosen.day.by_id[found.case].room
        self._announce(
            chosen,
            f"Placed an emergency in {the_room(room)}",
            not found.to_frame()["meets_rules"][rank - 1],
            [found.case],
        )
        self.pick(room=room)
        return found

    def undo(self) -> None:
        """Takes back the last change. Raises `InputError` if there is none."""
        self._history.undo()

    def redo(self) -> None:
        """Makes again what `undo` took back. Raises `InputError` if there is nothing."""
        self._history.redo()

    # Scenarios and files

    def keep(self, name: str) -> None:
        """Keeps all that is in view under a name, in place of any scenario of that name."""
        if not name.strip():
            raise InputError.of("A scenario needs a name", "Type one first.")
        self._history.change(kept={**self._history.now.kept, name.strip(): self._scenario})

    def _kept(self, name: str) -> Scenario:
        kept = self._history.now.kept
        if name not in kept:
            remedy = suggest(name, kept) if kept else "Keep one first."
            raise InputError.of(f"There is no scenario {quoted(name)}", remedy)
        return kept[name]

    def recall(self, name: str) -> None:
        """Goes back to a kept scenario. Raises `InputError` for an unknown name."""
        self._record(self._kept(name), "Went back to a kept scenario")

    def forget(self, name: str) -> None:
        """Drops a kept scenario. Raises `InputError` for an unknown name."""
        self._kept(name)
        self._history.change(kept={n: s for n, s in self._history.now.kept.items() if n != name})

    def compare(self, *names: str) -> pl.DataFrame:
        """A row per kept scenario: all of them, or those named."""
        return comparison_frame({n: self._kept(n) for n in names or self._history.now.kept})

    def load(self, cases: Cases | None = None, hospital: Settings = None) -> None:
        """Goes on with another case list, other settings, or both. Kept scenarios stay."""
        if cases is None:
            if hospital is not None:
                use_hospital(self, *load_or_sample(self.cases, hospital)[1:])
            return
        name = self._question.hospital_name
        if hospital is None and name != SAMPLE:  # The sample's rooms are not this list's.
            opened = opening(*load(cases, self.hospital), name)
        else:
            opened = opening(*load_or_sample(cases, hospital))
        self._record(opened, "Opened a case list")

    def update(self, cases: Cases) -> None:
        """Goes on with a newer export of the same list, and keeps what was decided here."""
        newer, date = load(cases, self.hospital)[0], self.day.date
        if date not in newer.dates:
            self.load(newer)
            return
        decided = {case for entry in self._history.now.log for case, _ in entry.cases}
        kept = edits.with_decisions(newer.on(date), self.cases.on(date), decided)
        self._change("Read the case list again", cases=newer.with_day(date, kept))

    def save(self, path: FilePath) -> Path:
        """Writes the cases, settings, log and kept scenarios to one JSON file."""
        if Path(path).suffix.lower() != ".json":
            raise InputError.of("a workspace is JSON", "End the name with .json.", str(path))
        return write_whole(path, scenario_file.dumps(self._history.now))

    @classmethod
    def open(cls, source: Source) -> Workspace:
        """The workspace that `save` wrote."""
        return cls._of(scenario_file.read(source))


def history_of(workspace: Workspace) -> History:
    """For panels and reports, which need more of a workspace than is promised to its users."""
    return workspace._history


def use_hospital(workspace: Workspace, hospital: Hospital, name: str | None) -> None:
    workspace._change("Opened a hospital file", hospital=hospital, hospital_name=name)
