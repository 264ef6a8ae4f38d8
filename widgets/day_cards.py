"""The cards beside the board that change the day: a case, an emergency, a move or a room."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count
from typing import Any

import ipywidgets as w

from orlib.advice.place import Placements, place_emergency
from orlib.errors import InputError
from orlib.model.clock import clock, time_of_day
from orlib.model.day import Day
from orlib.model.names import room_name
from orlib.model.order import ahead_of
from orlib.present.blocks import Heading, Text
from orlib.present.board import case_name
from orlib.present.cards import who_waits_longer
from orlib.present.html import as_html
from orlib.present.placements import place_in_short
from orlib.workspace import deciding
from orlib.workspace.calls import places_of
from orlib.workspace.edits import DoubtfulMoveError, Draft
from orlib.workspace.scenario import Question
from orlib.workspace.workspace import Workspace

from .base import Panel, checkbox, labelled, row, set_options, set_visible, styled

_PLACES_SHOWN = 4
_MORE_MINUTES = 40
_LONG_IDLE = 45
"""Minutes for which a move may leave a room idle without a warning."""
_LOST = 15
"""A gap is due to a move if the room would have been at work for this many of its minutes."""


class CaseCard(Panel):
    """The card of the case that was clicked on the board, with a button for each action.

    `choose` selects a case or none, `rank` opens an emergency's places, and `move` gives a case a
    room and a position.
    """

    def __init__(
        self,
        workspace: Workspace,
        choose: Callable[[str | None], None],
        rank: Callable[[str], None],
        move: Callable[[str, str, int], None],
    ) -> None:
        self._choose = choose
        self._rank = rank
        self._move = move
        self._case = ""
        self._filled_for: object = None
        """The case and rooms that the fields for a move were last filled in for."""
        super().__init__(workspace)
        styled(self, "orlib-card")

    def build(self) -> Sequence[w.Widget]:
        workspace, self._about = self.workspace, w.HTML()
        self._minutes = labelled(w.IntText, "More minutes", 62, value=_MORE_MINUTES, step=5)
        self._deadline = labelled(w.Text, "Must start by", 62, placeholder="HH:MM")
        self._room, self._position = (
            labelled(w.Dropdown, "Room", 84),
            labelled(w.BoundedIntText, "as number", 46, min=1, max=99),
        )
        actions: dict[str, Callable[[str], None]] = {
            "It has started": workspace.start,
            "It has finished": workspace.finish,
            "Pin": self._pin,
            "Unpin": workspace.unpin,
            "Cancel the case": workspace.cancel,
            "Restore it": workspace.restore,
            "Other places": self._rank,
            "Give more time": lambda case: workspace.extend(case, self._minutes.value),
            "Set it": lambda case: workspace.correct(case, deadline=self._deadline.value),
            "Move": lambda case: self._move(case, self._room.value, self._position.value),
        }
        self._buttons = {
            label: self.button(label, partial(self._act, action))
            for label, action in actions.items()
        }
        *states, more, set_deadline, move = self._buttons.values()
        self._due = row(self._deadline, set_deadline)
        self._longer, self._moving = row(self._minutes, more), row(self._room, self._position, move)
        return [
            self._about,
            self._longer,
            self._due,
            self._moving,
            row(*states, self.button("Close", lambda: self._choose(None))),
        ]

    def _act(self, action: Callable[[str], None]) -> None:
        """Apply an action to the selected case, if there is one, and then deselect it."""
        if self._case:  # The second click of a double one finds the card closed.
            action(self._case)
            self._choose(None)

    def _pin(self, case: str) -> None:
        """Pin a case at its announced start. Pinning it at any later time would hold it back."""
        self.workspace.pin(case, clock(self.today.waiting_named(case).preferred))

    def show(self, case: str | None) -> None:
        """Show the card for this case, or for no case if it is `None`."""
        self._case, self._filled_for = case or "", None
        self._minutes.value, self._deadline.value = _MORE_MINUTES, ""
        self.refresh()

    def draw(self) -> None:
        day = self.today
        op = day.by_id.get(self._case)
        set_visible(self, op)
        if op is None:
            return
        times = {
            "planned": op.case.planned,
            "pinned at": None if op.started else op.pin,
            "due": op.case.deadline,
            "in since": op.standing if op.started else None,
        }
        facts = [
            places_of(day, "Room")[op.room] if op.is_placed or op.started else "No room yet",
            *(f"{what} {time_of_day(time)}" for what, time in times.items() if time is not None),
        ]
        title = ": ".join(dict.fromkeys((op.id, case_name(op))))
        self._about.value = as_html(
            [Heading(title, 3), Text(", ".join([*facts, f"{op.length} minutes"]))]
        )
        is_waiting = op.state == "waiting" and day.now is not None
        can_move = op.state == "waiting" and day.at != "hindsight"
        allowed = {
            "It has finished": op.state == "running",
            "Pin": op.state == "waiting" and op.pin is None,
            "Unpin": op.pin is not None and not op.started,
            "Restore it": op.state == "cancelled" and day.now is not None,
            "Other places": is_waiting and op.case.emergency,
            "Give more time": True,
            "Move": True,
        }
        for label, button in self._buttons.items():
            set_visible(button, allowed.get(label, is_waiting))
        set_visible(self._longer, op.state in ("waiting", "running"))
        set_visible(self._due, is_waiting and (op.case.emergency or op.case.deadline is not None))
        set_visible(self._moving, can_move)
        set_visible(self._room, is_waiting)
        # Fill these in only once, so that the redraw each minute keeps what the user has chosen.
        if can_move and self._filled_for != (op.id, op.room, tuple(day.rooms)):
            self._filled_for = op.id, op.room, tuple(day.rooms)
            set_options(self._room, day.rooms, op.room)
            self._position.value = len(ahead_of(day, op)) + 1


class EmergencyCard(Panel):
    """The card that ranks the places for an emergency, with a form for a new one."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        set_visible(styled(self, "orlib-card"), False)

    def build(self) -> Sequence[w.Widget]:
        self._waiting: str | None = None
        self._title, self._places = w.HTML(), w.VBox()
        self._name = labelled(w.Text, "Name", 84)
        self._fields = {
            "expected_duration": labelled(w.Text, "Minutes", 52, value="60"),
            "deadline": labelled(w.Text, "Must start by", 62, placeholder="HH:MM"),
            "site": labelled(w.Dropdown, "Site", 96),
            "specialty": labelled(w.Text, "Specialty", 96),
            "surgeon": labelled(w.Text, "Surgeon", 84),
            "xray": checkbox("X-ray"),
        }
        self._blank = {name: field.value for name, field in self._fields.items()}
        self._is_wanted = False
        """Whether places have been asked for, with the form as it is now."""
        self._ranked_for: object = None
        """The day that the places were last ranked on."""
        for field in (self._name, *self._fields.values()):
            self.on_change(field, lambda _: self._clear_places())
        find = self.button("Find it a place", self._rank, button_style="primary")
        self._form = row(self._name, *self._fields.values(), find)
        return [self._title, self._form, self._places, row(self.button("Close", self.shut))]

    def begin(self, case: str | None) -> None:
        """Open the card with a blank form, or with the places for the waiting emergency `case`."""
        self._clear_places()
        for name, value in self._blank.items():
            self._fields[name].value = value
        self._waiting = case
        taken = {listed.id for listed in self.today.cases}
        self._name.value = next(name for n in count(1) if (name := f"E{n}") not in taken)
        sites = sorted({room.site for room in self.today.rooms.values()} - {""})
        self._fields["site"].options = sites if len(sites) > 1 else []
        self._fields["site"].value = sites[0] if len(sites) > 1 else None
        set_visible(self._fields["site"], len(sites) > 1)
        self._title.value = as_html(
            [Heading(f"Where {case} could go" if case else "A new emergency", 3)]
        )
        set_visible(self, True)
        set_visible(self._form, not case)
        if case:
            self.attempt(self._rank)

    def shut(self) -> None:
        self._clear_places()
        set_visible(self, False)

    def _clear_places(self) -> None:
        """Clear the ranked places and drop any ranking under way, since the form has changed."""
        self._is_wanted = False
        self._awaited = None
        self._places.children = []

    def draw(self) -> None:
        """Close the card if its emergency no longer waits, or rank again if the day has changed.

        The old places stay in view until the new ones are ready.
        """
        if self._waiting and (op := self.today.by_id.get(self._waiting)) and op.state != "waiting":
            self.shut()
        elif self._is_wanted and self._ranked_for is not self.today:
            self._rank()

    def _ranked_places(self, day: Day) -> Placements:
        """Return the ranked places on `day` for the waiting emergency, or the one in the form."""
        columns = {} if self._waiting else {n: field.value for n, field in self._fields.items()}
        return place_emergency(day, self._waiting or self._name.value, **columns)

    def _rank(self) -> None:
        """Rank the places in the background, and show the best few."""
        day = self.today
        self._is_wanted, self._ranked_for = True, day
        if not self._places.children:
            self._places.children = [w.HTML(as_html([Text("Playing each place out.", "quiet")]))]

        def work() -> Callable[[], None]:
            try:
                placements = self._ranked_places(day)
            except InputError:
                self._is_wanted, self._places.children = False, []
                raise
            best = placements.to_frame().unique(
                ["room", "position"], keep="first", maintain_order=True
            )
            rows = best.head(_PLACES_SHOWN).to_dicts()
            offers = (self._offer(day, placements, shown) for shown in rows)
            return lambda: setattr(self._places, "children", list(offers))

        self.in_background(work)

    def _offer(self, day: Day, placements: Placements, shown: dict[str, Any]) -> w.Widget:
        """Return a place in words, with a button that takes it. `shown` is its ranked row."""
        take = partial(self._take, day, placements, shown)
        button = self.button("Put it here", take, button_style="primary" * (shown["rank"] == 1))
        named = shown | {"room": places_of(day, "Room")[shown["room"]]}
        words = as_html([place_in_short(named), *who_waits_longer(day, placements, shown["rank"])])
        return styled(w.HBox([w.HTML(words), button]), "orlib-place")

    def _take(self, day: Day, placements: Placements, shown: dict[str, Any]) -> None:
        """Put the emergency at the room and turn that were shown, whatever their rank is by now."""
        if not self._is_wanted:
            return
        rank = shown["rank"]
        if day is not self.today:
            placements = self._ranked_places(self.today)
            same = placements.to_frame().filter(room=shown["room"], position=shown["position"])
            if shown["meets_rules"]:
                same = same.filter("meets_rules")
            if same.is_empty():
                raise InputError.of("The day has just changed", "Look at the places again.")
            rank = min(same.to_dicts(), key=lambda row: abs(row["wait"] - shown["wait"]))["rank"]
        placed = deciding.after_placing(self.history.now, placements, rank)
        self.history.guard()  # If this refuses, the form stays as it was typed.
        self.shut()
        self.history.change(placed, placed.log[-1].action)


class MoveCard(Panel):
    """Makes a move by hand. It is visible only when it has to warn about the move first."""

    def build(self) -> Sequence[w.Widget]:
        return []

    def move(self, case: str, room: str, position: int) -> None:
        """Give a case a position, from 1, in a room. If the move is doubtful, ask first."""
        anyway = partial(self.workspace.put, case, room, position, anyway=True)
        try:
            doubts = [*self._idle_rooms(case, self._after(case, room, position, anyway=False))]
        except DoubtfulMoveError as warning:
            doubts = ["This move breaks a rule.", *(f"{f.problem}." for f in warning.faults)]
            doubts += self._idle_rooms(case, self._after(case, room, position, anyway=True))
        if doubts:
            self.ask(" ".join(doubts), {"Move it anyway": anyway}, until_a_change=True)
        else:
            anyway()

    def _after(self, case: str, room: str, position: int, *, anyway: bool) -> Question:
        """Return the day as it would stand after a move."""
        draft = Draft(self.history.now)
        draft.put(draft.day.waiting_named(case), draft.day.room_named(room), position, anyway)
        return draft.decided("").today

    def _idle_rooms(self, case: str, after: Question) -> Iterator[str]:
        """Yield a warning for each long gap that a move opens in the case's old or new room.

        The gaps are those that the board would show, so it does not matter what causes them.
        """
        before, day = self.history.now.today, after.day
        if day.now is None:
            return
        for room in dict.fromkeys(view.by_id[case].room for view in (day, before.day)):
            was_busy = [timing for timing in before.outlook.timings if timing.op.room == room]
            free = day.now
            for op, start, end, _ in (t for t in after.outlook.timings if t.op.room == room):
                lost = sum(max(min(start, t.end) - max(free, t.start), 0) for t in was_busy)
                if start - free >= _LONG_IDLE and lost >= _LOST:
                    yield (
                        f"{room_name(room)} would stand idle from {time_of_day(free)}, until "
                        f"{op.id} can start at about {time_of_day(start)}."
                    )
                free = max(free, end + op.turnover)


class RoomsCard(Panel):
    """The controls that open a room for today, or close it."""

    def build(self) -> Sequence[w.Widget]:
        self._room = self.on_change(labelled(w.Dropdown, "Room", 96), lambda _: self.refresh())
        workspace = self.workspace
        self._open = self.button("Open it for today", lambda: workspace.open_room(self._room.value))
        self._close = self.button(
            "Close it for today", lambda: workspace.close_room(self._room.value)
        )
        return [row(self._room, self._open, self._close)]

    def draw(self) -> None:
        rooms = self.today.rooms
        set_options(self._room, rooms, self._room.value)
        room = rooms.get(self._room.value)
        set_visible(self._open, room and not room.is_staffed)
        set_visible(self._close, room and room.is_staffed)
