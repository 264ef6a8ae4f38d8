"""The workspace: every click of the workbench, as a method."""

from __future__ import annotations

import datetime as dt
import threading
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from orlib.advice.place import new_emergency, place
from orlib.errors import InputError, listed, quoted, suggest
from orlib.files.disk import FilePath, Source, write_whole
from orlib.files.loading import Cases, Settings, moment, sample_or_settings
from orlib.model.caselist import CaseList, dates_named
from orlib.model.clock import ClockTime, clock, minutes_of
from orlib.model.day import Day
from orlib.model.hospital import PRESETS, Hospital
from orlib.model.names import the_room
from orlib.results.advice import Advice
from orlib.results.placements import Placements
from orlib.results.scored import ScoredSchedule, decision_frame
from orlib.results.solution import Solution
from orlib.results.study import Study
from orlib.search.progress import Progress
from orlib.workspace import deciding, news, saved, what_ifs
from orlib.workspace.edits import Draft
from orlib.workspace.facts import FIRST, HospitalFacts, ListFacts, new_key
from orlib.workspace.frames import calls_frame, comparison_frame, log_frame
from orlib.workspace.history import History
from orlib.workspace.scenario import OWN, PAPER_SCENARIOS, Scenario
from orlib.workspace.snapshot import Snapshot, opening

DEPARTMENT = "all"


class Workspace:
    """A day being rescheduled by hand and by search, with undo, a log and kept scenarios.

    It keeps the hospital's facts apart from your decisions, so a newer list loses neither. Without
    arguments it opens on the synthetic sample. A call that fails changes nothing.
    """

    def __init__(self, cases: Cases | None = None, hospital: Settings = None) -> None:
        cases, settings, name = sample_or_settings(cases, hospital)
        self._history = History(opening(ListFacts.read(FIRST, cases, settings), settings, name))

    @classmethod
    def _of(cls, state: Snapshot) -> Workspace:
        workspace = cls.__new__(cls)
        workspace._history = History(state)
        return workspace

    # What there is to see

    @property
    def _state(self) -> Snapshot:
        return self._history.now

    @property
    def _scenario(self) -> Scenario:
        return self._state.scenario

    @property
    def cases(self) -> CaseList:
        """The hospital's list, with all that has been decided."""
        return self._state.picked.cases

    @property
    def hospital(self) -> Hospital:
        """The settings in use."""
        return self._state.picked.hospital

    @property
    def day(self) -> Day:
        """The view that is picked, with all that has been decided."""
        return self._state.picked.day

    @property
    def room(self) -> str:
        """The room being rescheduled, or `"all"` for the department."""
        return self._scenario.room or DEPARTMENT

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
        return log_frame(self._state.log)

    @property
    def calls(self) -> pl.DataFrame:
        """A row for each case whose room or likely start is not what people were last told."""
        return calls_frame(self._state.calls())

    @property
    def notices(self) -> list[str]:
        """What you should not miss on this day, such as a decision that a newer list overrules."""
        return list(map(str, self._state.notices))

    def to_frame(self) -> pl.DataFrame:
        """The decision table: a row per schedule and stakeholder."""
        return decision_frame(self.schedules)

    def __repr__(self) -> str:
        scenario = self._scenario
        return f"<Workspace: {self.day.title}, {scenario.scope}, showing {scenario.shown_name}>"

    # Looking

    def pick(
        self,
        *,
        date: dt.date | str | None = None,
        at: ClockTime | None = None,
        room: str | int | None = None,
        known_ends: bool | None = None,
        keep_order: bool | None = None,
        period: str | None = None,
    ) -> None:
        """Changes what is given. `at` may be `"Scenario 2"` of the paper, and `room` `"all"`.

        Known ends apply to the paper's schedules, and never to the advice or the day's screen.
        `period` is the range of days for the what-ifs, such as `"2026-03-02..2026-03-13"`.
        """
        state, asked = self._state, dict[str, Any]()
        if date is not None:
            asked |= {"date": self.cases.date_named(date), "follows": None}
        if at is not None:
            paper = {name[:10].casefold(): time for name, time in PAPER_SCENARIOS.items()}
            named = paper.get(str(at).partition(":")[0].strip().casefold())
            seen = moment(named or at, self.cases)
            asked |= {"at": clock(seen) if isinstance(seen, int) else seen, "follows": None}
            asked |= {"known_ends": True} if named else {}
        if period is not None:
            asked["period"] = period.strip() or "all"
            dates_named(self.cases, asked["period"])
        flags = {"known_ends": known_ends, "keep_order": keep_order}
        asked |= {name: flag for name, flag in flags.items() if flag is not None}
        state = state.but(view=replace(state.view, **asked))
        if room is not None:
            named = None if room == DEPARTMENT else state.scenario.question.day.room_named(room)
            state = state.but(scenario=replace(state.scenario, room=named, preview=None))
        self._history.go(state)

    def next_room(self) -> None:
        """Picks the next room that has a waiting case. Raises `InputError` if none has."""
        day = self._scenario.question.day
        rooms, waiting = list(day.rooms), day.waiting_rooms
        if not waiting:
            raise InputError.of("No room has a waiting case", "Choose an earlier time.")
        later = rooms[rooms.index(self.room) + 1 :] if self.room in rooms else []
        self.pick(room=next((room for room in later if room in waiting), waiting[0]))

    def next_hour(self) -> None:
        """What the list records for that hour becomes known, and takes the place of decisions."""
        if self.day.now is None:
            raise InputError.of(f"There is no next hour {self.day.title}", "Choose a clock time.")
        view = replace(self._state.view, at=clock(self.day.now + 60), follows=None)
        self._history.change(self._state.but(view=view), "Went to the next hour")

    def preview(self, schedule: str) -> None:
        """Brings one of `schedules` into view."""
        self._history.note(scenario=self._scenario.showing(schedule))

    def advise(self) -> Advice:
        """The advice on the day that stands, which respects what you chose and what you refused.

        Answer it with `take`, `refuse` or `accept("advice")`.
        """
        return self._history.shown(self._state)

    def solve(
        self,
        *,
        time_limit: float = 30,
        progress: Callable[[Progress], None] | None = None,
        stop: threading.Event | None = None,
    ) -> Solution:
        """Turns to the department and seeks its optimum, as `orlib.solve` does.

        If an earlier search of the same day found a better schedule, that one stays.
        """
        self.pick(room=DEPARTMENT)
        return self._history.solve(
            self._scenario.question, time_limit=time_limit, progress=progress, stop=stop
        )

    def move(self, case: str, start: ClockTime | None) -> None:
        """Moves a case in the schedule in view, to see what that does. `accept` announces it."""
        day = self._scenario.question.day
        op = day.waiting_named(case)
        if op.pin is not None:
            raise InputError.of(f"{op.id} is pinned", "Unpin it first.")
        starts = {**self.shown.starts, op.id: None if start is None else minutes_of(start, op.id)}
        moves = {name: start for name, start in starts.items() if start != day.standing[name]}
        tried = replace(self._scenario, moves=moves, preview=OWN)
        self._history.change(self._state.but(scenario=tried), "Tried a move in the workshop")

    # Deciding

    def _go_on(self, decided: Snapshot) -> None:
        entry = decided.log[-1]
        self._history.change(decided, ": ".join(filter(None, (entry.action, entry.about))))

    def accept(self, schedule: str | None = None) -> None:
        """Announces the schedule in view, or the one named, or `"advice"`, so that it stands."""
        if schedule != "advice":
            decided = deciding.accepting(self._state, schedule)
            if schedule is not None:  # Undo then shows what it took back.
                self.preview(schedule)
            self._go_on(decided)
        elif self.advise().changes:
            self._go_on(deciding.taking_all(self._state))

    def take(self, case: str) -> None:
        """Makes the change that is advised for one case. Raises `InputError` if there is none."""
        self.advise()
        self._go_on(deciding.taking(self._state, case))

    def refuse(self, case: str, reason: str = "") -> None:
        """Turns down the change that is advised for one case. Raises `InputError` if there is none.

        It is not advised again unless the case's room, deadline, length or surgeon changes.
        """
        self.advise()
        self._go_on(deciding.refusing(self._state, case, reason))

    def tick_off(self, *cases: str, done: bool = True) -> None:
        """Says that the calls about some cases have been made, or by default all of the `calls`.

        `done=False` puts a case's last call back. Raises `InputError` for a case with no such call.
        """
        self._history.note(record=deciding.ticking_off(self._state, cases, done))

    def set_priorities(self, preset: str | None = None, /, **priorities: float) -> None:
        """By stakeholder, or `"paper"`, `"equal"`, `"patient first"` or `"staff first"`."""
        if preset is not None and preset not in PRESETS:
            raise InputError.of(f"There is no preset {quoted(preset)}", suggest(preset, PRESETS))
        tables = {"priorities": PRESETS.get(preset or "", {}) | priorities}
        hospital = self.hospital.replace(**tables)
        told = [preset or "", *(f"{who} {hospital.weight(who):g}" for who in priorities)]
        action = f"Set priorities: {', '.join(filter(None, told))}"
        self._go_on(deciding.setting(self._state, hospital, action, tables))

    def set_hospital(self, **tables: Mapping[str, Any]) -> None:
        """Changes settings as `Hospital.replace` does: `set_hospital(recovery={"beds": 6})`."""
        hospital, named = self.hospital.replace(**tables), ("rooms", "surgeons", "instruments")
        keys = (t if t in named else f"{t}.{key}" for t, table in tables.items() for key in table)
        action = f"Changed {listed(dict.fromkeys(keys))}"
        self._go_on(deciding.setting(self._state, hospital, action, tables))

    def pin(self, case: str, start: ClockTime | None = None) -> None:
        """Keeps a case at its turn and its start, in advice and in every search.

        The start is the one given, or the one that `move` tried, or else the one that stands.
        """
        draft = Draft(self._state)
        op = draft.day.waiting_named(case)
        if start is not None:
            draft.pin(op, minutes_of(start, op.id))
        elif self._scenario.preview == OWN and op.id in (moves := self._scenario.moves or {}):
            draft.pin_elsewhere(op, moves[op.id])
        else:
            draft.pin(op, self.day.standing[op.id])
        self._go_on(draft.decided("Pinned"))

    def unpin(self, case: str) -> None:
        """Lets searches and advice move the case again."""
        draft = Draft(self._state)
        draft.unpin(draft.day.operation_named(case))
        self._go_on(draft.decided("Unpinned"))

    def cancel(self, case: str) -> None:
        """Cancels a waiting case. Raises `InputError` in the plan."""
        draft = Draft(self._state)
        op = draft.day.waiting_named(case)
        if draft.day.at == "hindsight":  # Facts are not overwritten.
            self.move(op.id, None)
        else:
            draft.cancel(op)
            self._go_on(draft.decided("Cancelled"))

    def restore(self, case: str) -> None:
        """Brings back a cancelled case. Raises `InputError` for any other."""
        draft = Draft(self._state)
        op = draft.day.operation_named(case)
        if op.state == "waiting" and self.shown.starts.get(op.id, 0) is None:
            self.move(op.id, clock(op.preferred if op.standing is None else op.standing))
        else:
            draft.restore(op)
            self._go_on(draft.decided("Restored"))

    def extend(self, case: str, minutes: int) -> None:
        """Says that a running or waiting case needs so many more minutes, or fewer."""
        draft = Draft(self._state)
        draft.extend(draft.day.operation_named(case), int(minutes))
        self._go_on(draft.decided("Changed the length of"))

    def start(self, case: str) -> None:
        """Says that a waiting case has gone in now. Raises `InputError` if its room is busy."""
        draft = Draft(self._state)
        draft.start(draft.day.waiting_named(case))
        self._go_on(draft.decided("Started"))

    def finish(self, case: str) -> None:
        """Says that a running case has left its room now. Raises `InputError` for any other."""
        draft = Draft(self._state)
        draft.finish(draft.day.operation_named(case))
        self._go_on(draft.decided("Finished"))

    def put(self, case: str, room: str | int, position: int, *, anyway: bool = False) -> None:
        """Gives a waiting case a position in a room's queue, from 1. Advice then leaves it there.

        Raises `InputError` for a pinned case. It does so too, as a warning, where the move delays a
        pinned case or the room may not take this one; `anyway` then makes the move. In the plan a
        case stays in its room, and it and the cases that it passes get new planned starts.
        """
        draft = Draft(self._state)
        op = draft.day.waiting_named(case)
        draft.put(op, draft.day.room_named(room), position, anyway)
        self._go_on(draft.decided("Moved by hand", chosen=(op.id,)))

    def open_room(self, room: str | int) -> None:
        """Says that a room has a team on this day, so that advice may use it."""
        name = self.day.room_named(room)
        self._go_on(Draft(self._state).decided(f"Opened {the_room(name)}", teams=((name, True),)))

    def close_room(self, room: str | int) -> None:
        """Says that a room has no team on this day. Raises `InputError` while cases wait for it."""
        name = self.day.room_named(room)
        if waiting := [op.id for op in self.day.queue(name) if op.is_placed]:
            problem = f"{listed(waiting)} would still be waiting for {the_room(name)}"
            raise InputError.of(problem, "Move or cancel its cases first.")
        self._go_on(Draft(self._state).decided(f"Closed {the_room(name)}", teams=((name, False),)))

    def add_emergency(self, case: str, **columns: Any) -> None:
        """With columns as in a case list: `add_emergency("E1", expected_duration=60, room=3)`."""
        new = new_emergency(self._state.today.day, case, **columns)
        self._go_on(Draft(self._state, new).decided("Added emergency"))

    def place(self, case: str, rank: int = 1, **columns: Any) -> Placements:
        """Puts an emergency, new if columns are given, at a place that `orlib.place` ranks."""
        found = place(self._state.today.day, case, **columns)
        self._go_on(deciding.placing(self._state, found, rank))
        return found

    def undo(self) -> None:
        """Takes back your last change, and never news from the hospital or a call that was made.

        Raises `InputError` if there is none.
        """
        self._history.undo()

    def redo(self) -> None:
        """Makes again what `undo` took back. Raises `InputError` if there is nothing."""
        self._history.redo()

    # Scenarios and files

    def keep(self, name: str, what_if: Mapping[str, Any] | None = None) -> None:
        """Keeps all that is in view under a name, in place of any scenario of that name.

        With `what_if` it keeps those changes instead, as a scenario of the what-if study.
        """
        if not (name := name.strip()):
            raise InputError.of("A scenario needs a name", "Type one first.")
        state = self._without(name)
        if what_if is None:
            state = state.but(
                kept={**self._state.kept, name: replace(self._scenario, recalled=None)}
            )
        else:
            changes = what_ifs.as_kept(what_if, name, state)
            state = state.but(what_ifs={**self._state.what_ifs, name: changes})
        self._history.change(state, "Kept a scenario")

    def _without(self, name: str) -> Snapshot:
        kept, many_days = dict(self._state.kept), dict(self._state.what_ifs)
        kept.pop(name, None)
        many_days.pop(name, None)
        return self._state.but(kept=kept, what_ifs=many_days)

    def what_ifs(self) -> Study:
        """Plays the kept what-ifs on the days of `pick(period=...)`, or on all of the list's days.

        Gives the `Study`. Raises `InputError` if none has been kept.
        """
        return what_ifs.kept_what_ifs(self._state)

    def _kept(self, name: str) -> Scenario:
        kept = self._state.kept
        if name not in kept:
            remedy = suggest(name, kept) if kept else "Keep one first."
            raise InputError.of(f"There is no scenario {quoted(name)}", remedy)
        return kept[name]

    def recall(self, name: str) -> None:
        """Goes back to a kept scenario's settings, view and `schedules`.

        The list and the decisions about cases stay as they are now. Raises `InputError` for an
        unknown name.
        """
        self._go_on(deciding.recalling(self._state, name, self._kept(name)))

    def forget(self, name: str) -> None:
        """Drops a kept scenario. Raises `InputError` for an unknown name."""
        if name not in self._state.what_ifs:
            self._kept(name)
        self._history.change(self._without(name), "Forgot a scenario")

    def compare(self, *names: str) -> pl.DataFrame:
        """A row per kept scenario: all of them, or those named."""
        return comparison_frame({name: self._kept(name) for name in names or self._state.kept})

    def load(self, cases: Cases | None = None, hospital: Settings = None) -> None:
        """Starts again with another case list, other settings, or both. `undo` goes back.

        The log and the kept scenarios stay. For a newer copy of the same list, use `update`.
        """
        settings = None
        if hospital is not None:
            settings = HospitalFacts(new_key(), *sample_or_settings(self.cases, hospital)[1:])
        if cases is not None:
            state = self._state if settings else news.settings_for_a_new_list(self._state)
            other = ListFacts.read(FIRST, cases, (settings or state.standing).hospital)
            self._go_on(news.with_other_list(state, other, settings))
        elif settings is not None:
            self._go_on(news.with_other_hospital(self._state, settings.hospital, settings.name))

    def update(self, cases: Cases) -> None:
        """Goes on with a newer export of the same list. Its facts hold, and so do your decisions.

        Where the two disagree the list wins, and `notices` says so.
        """
        news.take_in_list(self._history, ListFacts.read(FIRST, cases, self.hospital))

    def save(self, path: FilePath) -> Path:
        """Writes the list, settings, decisions, calls and kept scenarios to one JSON file."""
        if Path(path).suffix.lower() != ".json":
            raise InputError.of("a workspace is JSON", "End the name with .json.", str(path))
        return write_whole(path, saved.dumps(self._state))

    @classmethod
    def open(cls, source: Source) -> Workspace:
        """The workspace that `save` wrote, in this release or in an earlier one."""
        return cls._of(saved.read(source))


def history_of(workspace: Workspace) -> History:
    """For panels and reports, which need more of a workspace than is promised to its users."""
    return workspace._history
