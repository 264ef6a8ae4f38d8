"""The forms that take in an emergency, and rank the places for it."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import ipywidgets as w

from orlib.advice.place import Placements, place_emergency
from orlib.errors import InputError
from orlib.model.day import Day
from orlib.present.blocks import Heading, Text
from orlib.present.cards import who_waits_longer
from orlib.present.placements import place_in_short
from orlib.present.results import blocks_of
from orlib.workspace import deciding
from orlib.workspace.calls import places_of
from orlib.workspace.workspace import Workspace

from .base import Panel
from .controls import BlockView, Html, checkbox, labelled, row, set_options, set_visible, styled

_PLACES_SHOWN = 4


class _EmergencyForm(Panel):
    """A panel with the fields that describe a new emergency."""

    def __init__(self, workspace: Workspace) -> None:
        self._name = labelled(w.Text, "Name", 84)
        self._fields = {
            "expected_duration": labelled(w.Text, "Minutes", 52, value="60"),
            "deadline": labelled(w.Text, "Must start by", 62, placeholder="HH:MM"),
            "site": labelled(w.Dropdown, "Site", 96),
            "specialty": labelled(w.Text, "Specialty", 96),
            "surgeon": labelled(w.Text, "Surgeon", 84),
            "xray": checkbox("X-ray"),
        }
        self._blank = self._columns()
        super().__init__(workspace)

    def _columns(self) -> dict[str, Any]:
        return {name: field.value for name, field in self._fields.items()}

    def _clear(self) -> None:
        """Reset the form, so that the next emergency does not get this one's deadline."""
        for name, field in self._fields.items():
            field.value = self._blank[name]

    def _suggest_a_name(self) -> None:
        taken = {case.id for case in self.today.cases}
        self._name.value = next(name for n in count(1) if (name := f"E{n}") not in taken)


class EmergencyCard(_EmergencyForm):
    """The card that ranks the places for an emergency, with a form for a new one."""

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        set_visible(styled(self, "orlib-card"), False)

    def build(self) -> list[w.Widget]:
        self._waiting: str | None = None
        self._title, self._places = Html(), w.VBox()
        self._ranked_for: Day | None = None
        """The day that places were last asked for on, if the form has not changed since."""
        for field in (self._name, *self._fields.values()):
            self.on_change(field, lambda _: self._clear_places())
        find = self.button("Find it a place", self._rank, button_style="primary")
        self._form = row(self._name, *self._fields.values(), find)
        return [self._title, self._form, self._places, row(self.button("Close", self.shut))]

    def begin(self, case: str | None) -> None:
        """Open the card with a blank form, or with the places for the waiting emergency `case`."""
        self._clear_places()
        self._clear()
        self._suggest_a_name()
        sites = sorted({room.site for room in self.today.rooms.values()} - {""})
        set_options(self._fields["site"], sites if len(sites) > 1 else [])
        set_visible(self._fields["site"], len(sites) > 1)
        self._waiting = case
        self._title.show(Heading(f"Where {case} could go" if case else "A new emergency", 3))
        set_visible(self, True)
        set_visible(self._form, not case)
        if case:
            self.attempt(self._rank)

    def shut(self) -> None:
        self._clear_places()
        set_visible(self, False)

    def _clear_places(self) -> None:
        """Clear the ranked places and drop any ranking under way, since the form has changed."""
        self._ranked_for = self._awaited = None
        self._places.children = []

    def draw(self) -> None:
        """Close the card if its emergency no longer waits, or rank again if the day has changed.

        The old places stay in view until the new ones are ready.
        """
        if self._waiting and (op := self.today.by_id.get(self._waiting)) and op.state != "waiting":
            self.shut()
        elif self._ranked_for and self._ranked_for is not self.today:
            self._rank()

    def _ranked_places(self, day: Day) -> Placements:
        """Return the ranked places on `day` for the waiting emergency, or the one in the form."""
        columns = {} if self._waiting else self._columns()
        return place_emergency(day, self._waiting or self._name.value, **columns)

    def _rank(self) -> None:
        """Rank the places in the background, and show the best few."""
        day = self._ranked_for = self.today
        if not self._places.children:
            self._places.children = [Html(Text("Playing each place out.", "quiet"))]

        def work() -> Callable[[], None]:
            try:
                placements = self._ranked_places(day)
            except InputError:
                self._ranked_for, self._places.children = None, []
                raise
            ranked = placements.to_frame()
            best = ranked.unique(["room", "position"], keep="first", maintain_order=True)
            rows = best.head(_PLACES_SHOWN).to_dicts()
            offers = (self._offer(day, placements, shown) for shown in rows)
            return lambda: setattr(self._places, "children", list(offers))

        self.in_background(work)

    def _offer(self, day: Day, placements: Placements, shown: dict[str, Any]) -> w.Widget:
        """Return a place in words, with a button that takes it. `shown` is its ranked row."""
        take = partial(self._take, day, placements, shown)
        button = self.button("Put it here", take, button_style="primary" * (shown["rank"] == 1))
        named = shown | {"room": places_of(day, "Room")[shown["room"]]}
        words = Html(place_in_short(named), *who_waits_longer(day, placements, shown["rank"]))
        return styled(w.HBox([words, button]), "orlib-place")

    def _take(self, day: Day, placements: Placements, shown: dict[str, Any]) -> None:
        """Put the emergency at the room and turn that were shown, whatever their rank is by now."""
        if self._ranked_for is None:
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
        placed = deciding.after_placing(self.state, placements, rank)
        self.history.guard()  # If this refuses, the form stays as it was typed.
        self.shut()
        self.history.change(placed)


class Emergency(_EmergencyForm):
    """A form to rank the places for a new or waiting emergency, and to put it in one."""

    def build(self) -> list[w.Widget]:
        del self._fields["site"]  # It can be added to any room.
        self._which = self.dropdown("Emergency", 130)
        self._room = labelled(w.Dropdown, "Room", 90)
        self._rank, self._ranking = labelled(w.IntText, "Rank", 55, value=1), BlockView()
        self._form = row(self._name, *self._fields.values())
        self._adding = row(self._room, self.single_click("Add to this room", self._add))
        placing = self.single_click("Place it", self._place, button_style="primary")
        buttons = row(self.button("Rank the places", self._show), self._rank, placing, self._adding)
        return [row(self._which, self._form), buttons, self._ranking]

    def _described(self) -> tuple[str, dict[str, Any]]:
        """Return the emergency's name, and its columns if it is a new one."""
        if self.today.now is None:
            raise InputError.of("An emergency arrives at a clock time", "Choose one above.")
        return (self._which.value, {}) if self._which.value else (self._name.value, self._columns())

    def _show(self) -> None:
        """Show the ranked places for the emergency in the form, without placing it."""
        case, columns = self._described()
        self._ranking.show(blocks_of(place_emergency(self.today, case, **columns)))

    def _place(self) -> None:
        """Put the emergency in the place with the chosen rank, and say what was done."""
        case, columns = self._described()
        self.workspace.place(case, self._rank.value, **columns)
        self._clear()
        entry = self.state.log[-1]
        self._ranking.show([Text(f"{entry.action}: {entry.about}.", "strong")])

    def _add(self) -> None:
        """Add the emergency to the chosen room without ranking places, and show that room."""
        case, columns = self._described()
        self.workspace.add_emergency(case, room=self._room.value, **columns)
        self._clear()
        self.workspace.pick(room=self.today.by_id[case.strip()].room)

    def draw(self) -> None:
        day = self.today
        waiting = [op.id for op in day.waiting if op.case.emergency]
        set_options(self._which, [("a new one", ""), *waiting])
        set_options(self._room, day.rooms, self._room.value or self.scenario.room)
        for part in (self._form, self._adding):
            set_visible(part, not self._which.value)
        if not self._name.value or self._name.value.strip() in {case.id for case in day.cases}:
            self._suggest_a_name()
        self._ranking.show([])
