"""Fitting the hospital to a list in the background, as `orlib init` does."""

from __future__ import annotations

import threading
from collections.abc import Callable

import ipywidgets as w

from orlib.errors import InputError
from orlib.files.hospital_file import hospital_text
from orlib.model.hospital import Hospital
from orlib.model.sources import guesses
from orlib.present.blocks import Folded, Items, Text
from orlib.studies.fitting.comments import comments, notes
from orlib.studies.fitting.hospital import STAGES, Basis, fit
from orlib.workspace import deciding, news
from orlib.workspace.facts import Export
from orlib.workspace.settings import changed_settings, differences, with_settings
from orlib.workspace.snapshot import Snapshot

from .base import Panel
from .controls import Html, row, set_visible


class Fitting(w.VBox):  # type: ignore[misc]
    """A button that fits the hospital's settings to a list, with its progress and its findings."""

    def __init__(
        self, panel: Panel, to_fit: Callable[[], tuple[Export, Hospital]], then: Callable[[], None]
    ) -> None:
        """Make the controls, whose errors are shown in `panel`.

        `to_fit` returns the list, and the settings that the fit begins from. `then` is
        called once the fitted settings are in use.
        """
        self._panel, self._to_fit, self._then = panel, to_fit, then
        self._basis: Basis | None = None
        self._button = panel.button("Fit the hospital to this list", self._begin)
        self._bar = w.IntProgress(max=STAGES)
        self._stage, self._findings = Html(), Html()
        set_visible(self._bar, False)
        super().__init__([row(self._button, self._bar, self._stage), self._findings])

    def settings(self) -> bytes:
        """Return the settings in use as a hospital file, with comments if a fit made them."""
        state, basis = self._panel.state, self._basis
        remarks = comments(basis) if basis and basis.fitted is state.settings.hospital else None
        return hospital_text(state.standing.hospital, remarks).encode()

    def draw(self) -> None:
        """Show what a fit found only while its settings are in use."""
        is_in_use = self._basis and self._basis.fitted is self._panel.state.settings.hospital
        set_visible(self._findings, is_in_use)

    def _begin(self) -> None:
        """Start the fit in a background thread."""
        (export, given), began = self._to_fit(), self._panel.state
        given = given.replace(columns=export.reading.get("columns") or {})
        self._button.disabled, self._bar.value, self._findings.value = True, 0, ""
        set_visible(self._bar, True)

        def work() -> None:
            try:
                _, basis = fit(export.read, given, self._show_stage)
                self._panel.attempt(lambda: self._use(basis, export.name, began))
            except Exception as error:
                self._panel.show_error(error)
            self._button.disabled, self._stage.value = False, ""
            set_visible(self._bar, False)

        threading.Thread(target=work, name="orlib-fit", daemon=True).start()

    def _show_stage(self, stage: str) -> None:
        """Advance the progress bar by one stage of the fit, and name that stage."""
        self._bar.value += 1
        self._stage.show(Text(f"{stage}.", "quiet"))

    def _use(self, basis: Basis, name: str, began: Snapshot) -> None:
        """Put the fitted settings in use. `began` is the state from when the fit was started."""
        now = self._panel.state
        if (now.listed.key, now.settings.key) != (began.listed.key, began.settings.key):
            problem = f"The fit to {name} is not used, since another file was opened meanwhile"
            raise InputError.of(problem, "Fit again if you want one for this list.")
        state = news.with_other_hospital(now, basis.fitted, news.fitted_to(name))
        # Keep the settings that the user changed while the fit ran.
        if typed := [*differences(began.standing.hospital, now.standing.hospital)]:
            hospital = with_settings(basis.fitted.to_dict(), changed_settings(typed, basis.fitted))
            state = deciding.after_changing_settings(state, hospital, news.KEPT_THE_SETTINGS)
        self._basis = basis
        self._panel.history.change(state, "Fitted the hospital")
        remarks, paths = comments(basis), guesses(basis.fitted)
        names = (".".join(path) if ".".join(path) in remarks else path[0] for path in paths)
        guessed = [f"{name}: {remarks.get(name, '')}" for name in dict.fromkeys(names)]
        what_next = "Check what was guessed, add your beds and staff, and download the settings."
        self._findings.show(
            Text(f"The hospital is fitted, and in use. {what_next}", "strong"),
            Items("", notes(basis)),
            Folded("What was guessed", [Items("", guessed)]),
        )
        self._then()
