"""The cards beside the board that show the advice, the forecast, the calls and the notices."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial

import ipywidgets as w
import traitlets

from orlib.errors import InputError, quoted
from orlib.present import forecasts
from orlib.present.blocks import Block, Folded, Heading, Text
from orlib.present.cards import advice_cards, call_cards, calls_made, notice_cards, question_cards
from orlib.present.html import as_html
from orlib.simulation.outlook import Outlook
from orlib.workspace.calls import Call
from orlib.workspace.record import Offer, offers_of
from orlib.workspace.scenario import Question
from orlib.workspace.snapshot import Snapshot

from .base import Drawings, Panel
from .controls import BlockView, Scripted, script, set_visible, styled

Action = Callable[[str, str], object]
"""What a button does. It is given the button's case, and any text that was typed beside it."""


class Cards(Scripted):
    """Cards drawn as one piece of HTML, which redraws quickly however many buttons it has."""

    _esm = script("cards.js")
    html = traitlets.Unicode().tag(sync=True)

    def __init__(self, panel: Panel, actions: Mapping[str, Action]) -> None:
        """Make empty cards in `panel`. `actions` gives the function for each button's action."""
        super().__init__(lambda click: self.press(click["action"], click["about"], click["typed"]))
        self._panel, self._actions = panel, actions
        styled(self, "orlib-card")

    def show(self, blocks: Iterable[Block]) -> None:
        """Show these blocks, or hide the cards if there are none."""
        blocks = list(blocks)
        self.html = as_html(blocks) if blocks else ""
        set_visible(self, blocks)

    def press(self, action: str, about: str = "", typed: str = "") -> None:
        """Run the named action as a click does, for the case `about` and with any `typed` text."""
        self._panel.attempt(lambda: self._actions[action](about, typed))


class AdviceCards(Panel):
    """A card for each advised change, with buttons to take it or refuse it."""

    def build(self) -> list[w.Widget]:
        self._drawn: Snapshot | None = None
        self._offers: dict[str, Offer] = {}
        answers: dict[str, Action] = {
            "take": lambda case, _: self.workspace.take(case),
            "take all": lambda *_: self.workspace.accept("advice"),
            "refuse": self.workspace.refuse,
        }
        self.cards = Cards(self, {name: partial(self._answer, do) for name, do in answers.items()})
        return [self.cards]

    def _answer(self, action: Action, case: str, typed: str) -> None:
        """Act on a case's advice, or on all of it for "", if it is still what the cards say."""
        shown, advised = (
            {offer.key for offer in offers.values() if case in ("", offer.case)}
            for offers in (self._offers, offers_of(self.workspace.advise()))
        )
        if shown != advised or not shown:
            raise InputError.of("The advice has just changed", "Read it again before you answer.")
        action(case, typed)

    def draw(self) -> None:
        now, drawn = self.state, self._drawn
        if drawn is not None and drawn.today is now.today:
            return
        self._drawn = now
        # When only the clock has moved on, the old cards stay until the new ones are ready.
        is_a_later_minute = drawn and now.view.follows and drawn.log is now.log and self._offers
        if not is_a_later_minute:
            waiting = "Playing the day out. The first time takes a little while."
            is_past = now.view.at == "hindsight"
            text = "There is no advice in hindsight. Type a time, or plan." if is_past else waiting
            self.cards.show([Heading("Advice", 3), Text(text, "quiet")])
            self._offers = {}
        if now.view.at == "hindsight":
            self._awaited = None
        else:
            self.in_background(self._advise(now))

    def _advise(self, now: Snapshot) -> Drawings:
        """Work out the advice, which is slow, and draw it."""
        advice = now.today.advice
        answers = (answer for decision in now.decisions_today for answer in decision.answers)
        refused = [answer for answer in answers if answer.refusal in advice.day.choices.refused]
        blocks = list(advice_cards(advice, refused))

        def draw() -> None:
            self._offers = offers_of(advice)
            if not now.looks_back:  # A pilot must not count advice that came too late to take.
                self.history.show_advice(now)
            self.cards.show(blocks)

        yield draw


class Tomorrow(Panel):
    """The plan's forecast: its lists, the rooms at work, and when to have each patient ready."""

    def build(self) -> list[w.Widget]:
        self._card = styled(BlockView(), "orlib-card")
        return [self._card]

    def draw(self) -> None:
        if self.has_changed(today := self.state.today):
            self._awaited = None
            set_visible(self._card, False)
            if today.day.at == "plan" and today.day.rooms:
                self.in_background(self._forecast(today))

    def _forecast(self, today: Question) -> Drawings:
        forecast = today.forecast
        tables = [
            Folded("How each list will end", [forecasts.lists_table(forecast)]),
            Folded("By site, and recovery", [forecasts.hours_table(forecast)]),
            Folded("When to have each patient ready", [forecasts.starts_table(forecast)]),
        ]
        lead, chart = [*forecasts.forecast_lead(forecast)], forecasts.rooms_chart(forecast, 200)
        yield partial(self._card.show, lead, chart, tables)
        yield partial(set_visible, self._card, True)


class Calls:
    """Four cards: the questions, the notices, and the calls about decisions and about delays."""

    def __init__(self, panel: Panel) -> None:
        self._panel, workspace = panel, panel.workspace
        self._decided, self._delayed = list[Call](), list[Call]()
        actions: dict[str, Action] = {
            "tick off": lambda case, _: workspace.tick_off(case),
            "put back": lambda case, _: workspace.tick_off(case, done=False),
            "all decided": lambda *_: self._tick_off(self._decided),
            "all delayed": lambda *_: self._tick_off(self._delayed),
            "arrival": lambda case, typed: workspace.correct(case, arrival=typed),
            "deadline": lambda case, typed: workspace.correct(case, deadline=typed),
            "length": self._give_length,
            "dismiss": self._dismiss,
        }
        kinds = "orlib-notices", "orlib-notices", "orlib-calls", "orlib-delays"
        cards = (styled(Cards(panel, actions), kind) for kind in kinds)
        self.questions, self.notices, self.decided, self.delayed = cards

    def _tick_off(self, shown: list[Call]) -> None:
        """Tick off the calls that a card shows, as far as they are still due."""
        due = {call.case for call in self._panel.state.calls()}
        if cases := [call.case for call in shown if call.case in due]:
            self._panel.workspace.tick_off(*cases)

    def _give_length(self, case: str, typed: str) -> None:
        if not typed.strip().isdecimal():
            raise InputError.of(f"{quoted(typed)} is not a length", "Write minutes, like 90.")
        self._panel.workspace.extend(case, int(typed) - self._panel.today.by_id[case].length)

    def _dismiss(self, *_: str) -> None:
        """Mark all the current notices as read, so that they are no longer shown."""
        history = self._panel.history
        history.guard()
        record = history.now.record
        history.note(record=replace(record, dismissed=(*record.dismissed, *history.now.notices)))

    def show(self, state: Snapshot, outlook: Outlook) -> None:
        """Draw the cards, with the times of the outlook that the board shows."""
        calls = state.calls(outlook)
        decided = self._decided = [call for call in calls if call.is_decided]
        delayed = self._delayed = [call for call in calls if not call.is_decided]
        self.questions.show(question_cards(state.today.day, state.questions))
        self.notices.show(notice_cards(state.notices))
        self.decided.show(call_cards("Calls to make", decided, "all decided"))
        about_delays = call_cards("Calls about changed times", delayed, "all delayed")
        self.delayed.show([*about_delays, *calls_made(state.calls_made)])
