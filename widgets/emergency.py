"""The form that takes in an emergency, and ranks the places for it."""

from __future__ import annotations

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
from orlib.workspace import deciding
from orlib.workspace.calls import places_of

from .base import Drawings, Panel
from .controls import Html, checkbox, labelled, row, set_options, set_visible, styled

_PLACES_SHOWN = 4


class EmergencyCard(Panel):
    """The card that ranks the places for an emergency, with a form for a new one."""

    def build(self) -> list[w.Widget]:
        self._waiting: str | None = None
        self._ranked_for: Day | None = None
        """The day that places were last asked for on, if the form has not changed since."""
        self._title, self._places = Html(), w.VBox()
        self._fields = {
            "case": labelled(w.Text, "Name", 84),
            "expected_duration": labelled(w.Text, "Minutes", 52, value="60"),
            "deadline": labelled(w.Text, "Must start by", 62, placeholder="HH:MM"),
            "site": labelled(w.Dropdown, "Site", 96),
            "specialty": labelled(w.Text, "Specialty", 96),
            "surgeon": labelled(w.Text, "Surgeon", 84),
            "xray": checkbox("X-ray"),
        }
        self._blank = self._typed()
        for field in self._fields.values():
            self.on_change(field, lambda _: self._clear_places())
        find = self.button("Find it a place", self._rank, button_style="primary")
        self._form = row(*self._fields.values(), find)
        return [self._title, self._form, self._places, row(self.button("Close", self.shut))]

    def _typed(self) -> dict[str, Any]:
        return {name: field.value for name, field in self._fields.items()}

    def begin(self, case: str | None) -> None:
        """Open the card with a blank form, or with the places for the waiting emergency `case`."""
        self._clear_places()
        taken = {other.id for other in self.today.cases}
        free = next(name for number in count(1) if (name := f"E{number}") not in taken)
        for column, blank in (self._blank | {"case": free}).items():
            self._fields[column].value = blank  # It must not get the last emergency's deadline.
        sites = sorted({room.site for room in self.today.rooms.values()} - {""})
        set_options(self._fields["site"], sites if len(sites) > 1 else [])
        set_visible(self._fields["site"], len(sites) > 1)
        self._waiting = case
        self._title.show(Heading(f"Where {case} could go" if case else "A new emergency", 3))
        set_visible(styled(self, "orlib-card"), True)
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
        described = {"case": self._waiting} if self._waiting else self._typed()
        return place_emergency(day, **described)

    def _rank(self) -> None:
        """Rank the places in the background, and show the best few."""
        day = self._ranked_for = self.today
        if not self._places.children:
            self._places.children = [Html(Text("Playing each place out.", "quiet"))]
        self.in_background(self._best_places(day))

    def _best_places(self, day: Day) -> Drawings:
        placements = self._ranked_places(day)
        best = placements.to_frame().unique(["room", "position"], keep="first", maintain_order=True)
        offers = (self._offer(day, placements, one) for one in best.head(_PLACES_SHOWN).to_dicts())
        yield lambda: setattr(self._places, "children", list(offers))

    def show_failure(self, error: Exception) -> None:
        self._clear_places()
        self.show_error(error)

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


class Emergency(Panel):
    """The card by itself. It opens on a new emergency, and one that waits can be chosen."""

    def build(self) -> list[w.Widget]:
        card, self._last = EmergencyCard(self.workspace), Html()
        card.begin(None)
        self._waiting = self.dropdown("or one that waits", 130, card.begin)
        new = self.button("+ Emergency", partial(card.begin, None))
        return [row(new, self._waiting), card, self._last]

    def draw(self) -> None:
        waiting = (op.id for op in self.today.waiting if op.case.emergency)
        set_options(self._waiting, ["", *waiting], "")
        self._last.show(*(Text(f"Last decision: {e.summary}.") for e in self.state.log[-1:]))
