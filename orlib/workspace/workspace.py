"""The workspace, which has a method for everything that a click in the workbench does."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import polars as pl

from orlib.advice.advise import Advice
from orlib.advice.place import Placements, new_emergency, place_emergency
from orlib.errors import InputError, describe_faults, listed
from orlib.files.disk import FilePath, Source, write_whole
from orlib.files.loading import Cases, Settings, sample_or_settings
from orlib.model.clock import ClockTime, clock, minutes_of, time_of_day
from orlib.model.names import the_room
from orlib.workspace import deciding, hospitals, news, saved
from orlib.workspace.edits import Draft
from orlib.workspace.facts import FIRST, HospitalFacts, ListFacts, new_key
from orlib.workspace.frames import calls_frame, log_frame
from orlib.workspace.history import History
from orlib.workspace.scenario import MADE_BY_HAND
from orlib.workspace.snapshot import Snapshot, first_snapshot
from orlib.workspace.workshop import WorkshopMethods


class Workspace(WorkshopMethods):
    """A day that is being rescheduled by hand and by search, with undo, a log and kept scenarios.

    It keeps the hospital's facts apart from your decisions, so a newer list loses neither. A call
    that fails changes nothing.

    Parameters
    ----------
    cases
        A case list, or its file or frame. By default, the synthetic sample is used.
    hospital
        The settings, or a hospital file. By default, the sample has its settings and any other list
        has the default ones.

    Raises
    ------
    InputError
        If a file cannot be read.
    """

    def __init__(self, cases: Cases | None = None, hospital: Settings = None) -> None:
        cases, settings, name = sample_or_settings(cases, hospital)
        self._history = History(
            first_snapshot(ListFacts.read(FIRST, cases, settings), settings, name)
        )

    @classmethod
    def _of(cls, state: Snapshot) -> Workspace:
        """Return a workspace that begins at a given state, with nothing to undo."""
        workspace = cls.__new__(cls)
        workspace._history = History(state)
        return workspace

    # Reading the state

    @property
    def log(self) -> pl.DataFrame:
        """A table with a row for each decision so far."""
        return log_frame(self._state.log)

    @property
    def calls(self) -> pl.DataFrame:
        """A table of the cases whose room or likely start is not what people were last told."""
        return calls_frame(self._state.calls())

    @property
    def notices(self) -> list[str]:
        """What you should not miss on this day, such as a decision that a newer list overrules."""
        return list(map(str, self._state.notices))

    @property
    def questions(self) -> list[str]:
        """What has to be answered about this day, such as an unknown class. See `correct`."""
        return describe_faults(self._state.questions)

    def __repr__(self) -> str:
        return f"<Workspace: {self.day.title}, {self._scenario.scope}>"

    def advise(self) -> Advice:
        """Return the advice for the day that stands, which respects what you chose and refused.

        Returns
        -------
        Advice
            The advised changes. Answer them with `take`, `refuse` or `accept("advice")`.
        """
        return self._history.show_advice(self._state)

    # Deciding

    def accept(self, schedule: str | None = None, *, anyway: bool = False) -> None:
        """Announce a schedule or take all of the advice, so that it stands.

        Parameters
        ----------
        schedule
            The name of one of `schedules`, or `"advice"`. By default, the schedule in view is used.
        anyway
            Whether to announce a schedule that has a `harm`. The log and the reports then say so.

        Raises
        ------
        InputError
            If there is no such schedule, if it is of another list, or if the view is hindsight.
            Unless `anyway` is set, also if it plays out worse than leaving the day alone, or puts a
            deadline at more risk. Advice is never refused.
        """
        if schedule != "advice":
            decided = deciding.after_accepting(self._state, schedule, anyway)
            if schedule is not None:  # Undo then shows what it took back.
                self.preview(schedule)
            self._commit(decided)
        elif self.advise().changes:
            self._commit(deciding.after_taking_all(self._state))

    def take(self, case: str) -> None:
        """Make the change that is advised for one case.

        Parameters
        ----------
        case
            The case's name.

        Raises
        ------
        InputError
            If no change is advised for it.
        """
        self.advise()
        self._commit(deciding.after_taking(self._state, case))

    def refuse(self, case: str, reason: str = "") -> None:
        """Turn down the change that is advised for one case.

        It is not advised again unless the case's room, deadline, length or surgeon changes.

        Parameters
        ----------
        case
            The case's name.
        reason
            Why you refuse, for the log, in at most 500 characters.

        Raises
        ------
        InputError
            If no change is advised for the case, or if the reason is too long.
        """
        self.advise()
        self._commit(deciding.after_refusing(self._state, case, reason))

    def tick_off(self, *cases: str, done: bool = True) -> None:
        """Record that the calls about some cases have been made.

        Parameters
        ----------
        *cases
            The cases' names. By default, all of the `calls` are ticked off.
        done
            If false, each case's last call is put back as not made.

        Raises
        ------
        InputError
            If a case has no such call.
        """
        self._history.guard()
        self._history.note(record=deciding.after_ticking_off(self._state, cases, done))

    def set_hospital(self, **tables: Mapping[str, Any]) -> None:
        """Change settings, as `Hospital.replace` does.

        Parameters
        ----------
        **tables
            For each table, the keys to change, as in `set_hospital(recovery={"beds": 6})`.

        Raises
        ------
        InputError
            If a table or key is unknown, or if the new settings are invalid.
        """
        hospital = self.hospital.replace(**tables)
        named = ("rooms", "surgeons", "instruments")  # Their keys are names, which the log omits.
        keys = (
            table if table in named else f"{table}.{key}"
            for table, changes in tables.items()
            for key in changes
        )
        action = f"Changed {listed(dict.fromkeys(keys))}"
        self._commit(deciding.after_changing_settings(self._state, hospital, action, tables))

    def pin(self, case: str, start: ClockTime | None = None) -> None:
        """Keep a case at its turn and its start, in advice and in every search.

        Parameters
        ----------
        case
            The name of a waiting case.
        start
            The clock time to keep. By default it is the start that `move` tried, or else the one
            that stands.

        Raises
        ------
        InputError
            If the case is not waiting, or if `start` is not a time.
        """
        draft = Draft(self._state)
        op = draft.day.waiting_named(case)
        if start is not None:
            draft.pin(op, minutes := minutes_of(start, op.id))
            if minutes == op.preferred:  # The pin moves nothing, so the board keeps its time.
                for timing in self._state.today.outlook.timings:
                    if timing.op.id == op.id and timing.start != minutes:
                        draft.mention(op.id, f"(its likely start is {time_of_day(timing.start)})")
        elif self._scenario.preview == MADE_BY_HAND and op.id in (
            moves := self._scenario.moves or {}
        ):
            draft.pin(op, moves[op.id], keeps_turn=False)
        else:
            draft.pin(op, self.day.standing[op.id])
        self._commit(draft.decided("Pinned"))

    def unpin(self, case: str) -> None:
        """Let searches and advice move a pinned case again.

        Parameters
        ----------
        case
            The case's name.

        Raises
        ------
        InputError
            If the day has no such case.
        """
        draft = Draft(self._state)
        draft.unpin(draft.day.operation_named(case))
        self._commit(draft.decided("Unpinned"))

    def cancel(self, case: str) -> None:
        """Cancel a waiting case. In hindsight this is only tried, as with `move`.

        Parameters
        ----------
        case
            The case's name.

        Raises
        ------
        InputError
            If the case is not waiting, or if the view is the plan.
        """
        draft = Draft(self._state)
        op = draft.day.waiting_named(case)
        if draft.day.at == "hindsight":  # What really happened is never overwritten.
            self.move(op.id, None)
        else:
            draft.cancel(op)
            self._commit(draft.decided("Cancelled"))

    def restore(self, case: str) -> None:
        """Bring back a case that is cancelled, on the day or only in the schedule in view.

        Parameters
        ----------
        case
            The case's name.

        Raises
        ------
        InputError
            If the case is not cancelled.
        """
        draft = Draft(self._state)
        op = draft.day.operation_named(case)
        if op.state == "waiting" and self.shown.starts.get(op.id, 0) is None:
            self.move(op.id, clock(op.preferred if op.standing is None else op.standing))
        else:
            draft.restore(op)
            self._commit(draft.decided("Restored"))

    def extend(self, case: str, minutes: int) -> None:
        """Change the expected length of a running or waiting case.

        Parameters
        ----------
        case
            The case's name.
        minutes
            How many more minutes it needs. A negative number shortens it.

        Raises
        ------
        InputError
            If the case is done or cancelled, or if it would have no time left or last over a day.
        """
        draft = Draft(self._state)
        draft.extend(draft.day.operation_named(case), int(minutes))
        self._commit(draft.decided("Changed the length of"))

    def correct(
        self, case: str, *, arrival: ClockTime | None = None, deadline: ClockTime | None = None
    ) -> None:
        """Give or correct a waiting case's arrival or deadline. A newer one in the list wins.

        Parameters
        ----------
        case
            The case's name.
        arrival
            When the emergency became known. Its class then gives its deadline.
        deadline
            Its latest start, on the 24-hour clock.

        Raises
        ------
        InputError
            If the case is not waiting, if no time is given, if the arrival is still to come, or if
            the deadline is long past.
        """
        draft = Draft(self._state)
        op = draft.day.waiting_named(case)
        if arrival is None and deadline is None:
            raise InputError.of("There is nothing to correct", "Give an arrival or a deadline.")
        times = (None if time is None else minutes_of(time, op.id) for time in (arrival, deadline))
        draft.correct(op, *times)
        self._commit(draft.decided("Corrected"))

    def start(self, case: str) -> None:
        """Record that a waiting case has entered its room, at the time in view.

        Parameters
        ----------
        case
            The case's name.

        Raises
        ------
        InputError
            If the case is not waiting, if its room is busy, or if the view has no clock time.
        """
        draft = Draft(self._state)
        draft.start(draft.day.waiting_named(case))
        self._commit(draft.decided("Started"))

    def finish(self, case: str) -> None:
        """Record that a running case has left its room, at the time in view.

        Parameters
        ----------
        case
            The case's name.

        Raises
        ------
        InputError
            If the case is not running.
        """
        draft = Draft(self._state)
        draft.finish(draft.day.operation_named(case))
        self._commit(draft.decided("Finished"))

    def put(self, case: str, room: str | int, position: int, *, anyway: bool = False) -> None:
        """Give a waiting case a position in a room's queue. Advice then leaves it there.

        In the plan, a case stays in its room. It and the cases that it passes get new planned
        starts.

        Parameters
        ----------
        case
            The case's name.
        room
            The room that it goes to, which may be the one that it is in.
        position
            Its turn among the room's waiting cases, where 1 is next.
        anyway
            Whether to make the move even if it delays a pinned case, or if the room may not take
            this case.

        Raises
        ------
        InputError
            If the case is pinned, if it is an elective and the settings keep electives in their
            rooms, or if the move needs `anyway`.
        """
        draft = Draft(self._state)
        op = draft.day.waiting_named(case)
        draft.put(op, draft.day.room_named(room), position, anyway)
        self._commit(draft.decided("Moved by hand", chosen=(op.id,)))

    def open_room(self, room: str | int) -> None:
        """Record that a room has a team on this day, so that advice may use it.

        Parameters
        ----------
        room
            The room's name.

        Raises
        ------
        InputError
            If there is no such room.
        """
        name = self.day.room_named(room)
        self._commit(Draft(self._state).decided(f"Opened {the_room(name)}", teams=((name, True),)))

    def close_room(self, room: str | int) -> None:
        """Record that a room has no team on this day.

        Parameters
        ----------
        room
            The room's name.

        Raises
        ------
        InputError
            If there is no such room, or if cases are still waiting for it.
        """
        name = self.day.room_named(room)
        if waiting := [op.id for op in self.day.queue(name) if op.is_placed]:
            problem = f"{listed(waiting)} would still be waiting for {the_room(name)}"
            # Only at a clock time can a case be cancelled, or change rooms.
            move = "Choose a clock time, and there move" if self.day.now is None else "Move"
            raise InputError.of(problem, f"{move} or cancel its cases first.")
        self._commit(Draft(self._state).decided(f"Closed {the_room(name)}", teams=((name, False),)))

    def add_emergency(self, case: str, **columns: Any) -> None:
        """Add an emergency that arrives at the time in view.

        Parameters
        ----------
        case
            A name for the new case.
        **columns
            Its columns as in a case list, as in `add_emergency("E1", expected_duration=60,
            room=3)`.

        Raises
        ------
        InputError
            If the view has no clock time, or if the name or a column is not valid.
        """
        new = new_emergency(self._state.today.day, case, **columns)
        self._commit(Draft(self._state, new).decided("Added emergency"))

    def place(self, case: str, rank: int = 1, **columns: Any) -> Placements:
        """Put an emergency at one of the places that `orlib.place` ranks.

        Parameters
        ----------
        case
            The name of a waiting emergency, or of a new one.
        rank
            Which place to take, where 1 is the best.
        **columns
            For a new emergency, its columns as in a case list.

        Returns
        -------
        Placements
            All of the places that were ranked.

        Raises
        ------
        InputError
            If `orlib.place` finds no place, or if there is none of that rank.
        """
        placements = place_emergency(self._state.today.day, case, **columns)
        self._commit(deciding.after_placing(self._state, placements, rank))
        return placements

    def undo(self) -> None:
        """Take back your last change. News from the hospital, and calls that were made, stay.

        Raises
        ------
        InputError
            If there is nothing to undo.
        """
        self._history.undo()

    def redo(self) -> None:
        """Make the change again that `undo` last took back.

        Raises
        ------
        InputError
            If there is nothing to redo.
        """
        self._history.redo()

    # Files

    def load(self, cases: Cases | None = None, hospital: Settings = None) -> None:
        """Start again with another case list, other settings, or both. `undo` goes back.

        The log and the kept scenarios stay. For a newer copy of the same list, use `update`.

        Parameters
        ----------
        cases
            The new case list, or its file or frame. By default, the list stays.
        hospital
            The new settings, or a hospital file. By default the settings stay, except that the
            sample's settings are not used for another list.

        Raises
        ------
        InputError
            If a file cannot be read, or if the settings that would stay are for other rooms.
        """
        settings = None
        if hospital is not None:
            settings = HospitalFacts(new_key(), *sample_or_settings(self.cases, hospital)[1:])
        if cases is not None:
            state = self._state if settings else news.settings_for_a_new_list(self._state)
            other = ListFacts.read(FIRST, cases, (settings or state.standing).hospital)
            if not (settings or hospitals.are_settings_of(state.standing.hospital, other.cases)):
                remedy = "Give its settings too, or hospital=orlib.Hospital() for the defaults."
                hospitals.refuse_other_rooms(state, other.cases, remedy)
            self._commit(news.with_other_list(state, other, settings))
        elif settings is not None:
            self._commit(news.with_other_hospital(self._state, settings.hospital, settings.name))

    def update(self, cases: Cases) -> None:
        """Go on with a newer export of the same list, and keep your decisions.

        Where the list and a decision disagree, the list wins, and `notices` says so.

        Parameters
        ----------
        cases
            The newer case list, or its file or frame.

        Raises
        ------
        InputError
            If it cannot be read, or if most of its rooms are new, as in another hospital's list.
        """
        self._history.guard()
        newer = ListFacts.read(FIRST, cases, self.hospital)
        hospitals.refuse_other_rooms(self._state, newer.cases, "To start again with it, use load.")
        news.take_in_list(self._history, newer)

    def save(self, path: FilePath) -> Path:
        """Write the list, settings, decisions, calls and kept scenarios to one JSON file.

        Parameters
        ----------
        path
            The file to write. Its name must end with `.json`.

        Returns
        -------
        pathlib.Path
            The file that was written.

        Raises
        ------
        InputError
            If the name has another ending, or if the file cannot be written.
        """
        if Path(path).suffix.lower() != ".json":
            raise InputError.of("a workspace is JSON", "End the name with .json.", str(path))
        return write_whole(path, saved.dumps(self._state))

    @classmethod
    def open(cls, source: Source) -> Workspace:
        """Read a workspace that `save` wrote, in this release or in an earlier one.

        Parameters
        ----------
        source
            The file's path, or the open file.

        Returns
        -------
        Workspace
            The saved work, with nothing to undo.

        Raises
        ------
        InputError
            If the file cannot be read, is not a saved workspace, or has a format that is too new.
        """
        return cls._of(saved.read(source))


def history_of(workspace: Workspace) -> History:
    """Return a workspace's history, for panels and reports that need more than its public API."""
    return workspace._history
