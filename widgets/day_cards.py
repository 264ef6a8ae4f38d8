"""The cards beside the board: a case's, an emergency's, a doubtful move's and the rooms'."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import count
from typing import Any

import ipywidgets as w

from orlib.advice.emergencies import place_beside
from orlib.model.clock import clock
from orlib.model.names import room_name
from orlib.model.queues import Queues
from orlib.present.blocks import Heading, Items, Text
from orlib.present.board import case_name
from orlib.present.html import as_html
from orlib.present.placements import place_in_short
from orlib.workspace.edits import DoubtfulMoveError
from orlib.workspace.state import Workspace

from .base import Panel, checkbox, labelled, offer, reveal, row, styled

_PLACES_SHOWN = 4


class CaseCard(Panel):
    def __init__(
        self,
        workspace: Workspace,
        choose: Callable[[str | None], None],
        rank: Callable[[str], None],
        move: Callable[[str, str, int], None],
    ) -> None:
        self._choose, self._rank, self._move, self._case = choose, rank, move, ""
        super().__init__(workspace)
        styled(self, "orlib-card")

    def build(self) -> Sequence[w.Widget]:
        space, self._about = self.workspace, w.HTML()
        self._minutes = labelled(w.IntText, "More minutes", 62, value=40, step=5)
        self._room, self._position = (
            labelled(w.Dropdown, "Room", 84),
            labelled(w.BoundedIntText, "as number", 46, min=1, max=99),
        )
        actions: dict[str, Callable[[str], None]] = {
            "It has started": space.start,
            "It has finished": space.finish,
            "Pin": space.pin,
            "Unpin": space.unpin,
            "Cancel it": space.cancel,
            "Other places": self._rank,
            "Give more time": lambda case: space.extend(case, self._minutes.value),
            "Move": lambda case: self._move(case, self._room.value, self._position.value),
        }
        self._buttons = {
            label: self.button(label, partial(self._act, own)) for label, own in actions.items()
        }
        *states, more, move = self._buttons.values()
        self._longer, self._moving = row(self._minutes, more), row(self._room, self._position, move)
        return [
            self._about,
            self._longer,
            self._moving,
            row(*states, self.button("Close", lambda: self._choose(None))),
        ]

    def _act(self, action: Callable[[str], None]) -> None:
        action(self._case)
        self._choose(None)

    def show(self, case: str | None) -> None:
        self._case = case or ""
        self.refresh()

    def draw(self) -> None:
        day = self.workspace.day
        op = day.by_id.get(self._case)
        reveal(self, op)
        if op is None:
            return
        times = {
            "planned": op.case.planned,
            "due": op.case.deadline,
            "in since": op.standing if op.started else None,
        }
        facts = [
            op.id,
            room_name(op.room),
            *(f"{what} {clock(t)}" for what, t in times.items() if t is not None),
        ]
        self._about.value = as_html(
            [Heading(case_name(op), 3), Text(", ".join([*facts, f"{op.length} minutes"]))]
        )
        is_waiting = op.state == "waiting" and day.now is not None
        allowed = {
            "It has finished": op.state == "running",
            "Pin": op.state == "waiting" and op.pin is None,
            "Unpin": op.pin is not None and not op.started,
            "Other places": is_waiting and op.case.emergency,
            "Give more time": True,
        }
        for label, button in self._buttons.items():
            reveal(button, allowed.get(label, is_waiting))
        reveal(self._longer, op.state in ("waiting", "running"))
        reveal(self._moving, is_waiting)
        if is_waiting:
            offer(self._room, day.rooms, op.room)
            self._position.value = Queues(day).by_room[op.room].index(op) + 1


class EmergencyCard(Panel):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        reveal(styled(self, "orlib-card"), False)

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
        find = self.button("Find it a place", self._rank, button_style="primary")
        self._form = row(self._name, *self._fields.values(), find)
        return [self._title, self._form, self._places, row(self.button("Close", self.shut))]

    def begin(self, case: str | None) -> None:
        self._waiting, taken = case, {own.id for own in self.workspace.day.cases}
        self._name.value = next(name for n in count(1) if (name := f"E{n}") not in taken)
        sites = sorted({room.site for room in self.workspace.day.rooms.values()} - {""})
        self._fields["site"].options = sites if len(sites) > 1 else []
        self._fields["site"].value = sites[0] if len(sites) > 1 else None
        reveal(self._fields["site"], len(sites) > 1)
        self._title.value = as_html(
            [Heading(f"Where {case} could go" if case else "A new emergency", 3)]
        )
        self.refresh()
        reveal(self, True)
        reveal(self._form, not case)
        if case:
            self.attempt(self._rank)

    def shut(self) -> None:
        reveal(self, False)

    def draw(self) -> None:
        """The places were ranked for the day as it was."""
        self._awaited, self._places.children = None, []

    def _rank(self) -> None:
        day, case = self.workspace.day, self._waiting or self._name.value
        columns = {} if self._waiting else {name: own.value for name, own in self._fields.items()}
        self._places.children = [w.HTML(as_html([Text("Playing each place out.", "quiet")]))]

        chosen = self.history.now.chosen

        def work() -> Callable[[], None]:
            found = place_beside(day, chosen, case, columns)
            rows = found.to_frame().head(_PLACES_SHOWN).to_dicts()
            return lambda: setattr(
                self._places, "children", [self._offer(case, columns, own) for own in rows]
            )

        self.later(work)

    def _offer(self, case: str, columns: dict[str, Any], found: dict[str, Any]) -> w.Widget:
        def take() -> None:
            self.workspace.place(case, found["rank"], **columns)
            self.shut()

        button = self.button(
            "Put it here", take, button_style="" if found["rank"] > 1 else "primary"
        )
        return styled(w.HBox([w.HTML(as_html([place_in_short(found)])), button]), "orlib-place")


class MoveCard(Panel):
    """Makes a move by hand. It is only seen when it has to warn of one first."""

    def build(self) -> Sequence[w.Widget]:
        self._warning, self._asked = w.HTML(), ("", "", 0)
        anyway = self.button(
            "Move it anyway", lambda: self.workspace.put(*self._asked, anyway=True)
        )
        self._card = w.VBox([self._warning, row(anyway, self.button("Leave it", self.draw))])
        return [styled(self._card, "orlib-card")]

    def draw(self) -> None:
        reveal(self._card, False)

    def move(self, case: str, room: str, position: int) -> None:
        try:
            self.workspace.put(case, room, position)
        except DoubtfulMoveError as warning:
            problems = [f"{fault.problem}." for fault in warning.faults]
            self._warning.value = as_html([Items("This move breaks a rule", problems, "warning")])
            self._asked = case, room, position
            reveal(self._card, True)


class RoomsCard(Panel):
    """Says that a room has a team today, or has none."""

    def build(self) -> Sequence[w.Widget]:
        self._room = self.on_change(labelled(w.Dropdown, "Room", 96), lambda _: self.refresh())
        space = self.workspace
        self._open = self.button("Open it for today", lambda: space.open_room(self._room.value))
        self._close = self.button("Close it for today", lambda: space.close_room(self._room.value))
        return [row(self._room, self._open, self._close)]

    def draw(self) -> None:
        rooms = self.workspace.day.rooms
        offer(self._room, rooms, self._room.value)
        room = rooms.get(self._room.value)
        reveal(self._open, room and not room.is_staffed)
        reveal(self._close, room and room.is_staffed)
