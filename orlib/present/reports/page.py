"""The parts of a report, and how they are put together as one HTML page."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files
from typing import Any

from orlib.model.hospital import Hospital
from orlib.present.blocks import Block, Chart, Folded, Heading, Items, Table, Text
from orlib.present.html import as_html, style
from orlib.present.plots.theme import CONFIG
from orlib.present.settings import in_words
from orlib.studies.unnamed import Unnamed

_METHOD = (
    "After van Essen, Hurink, Hartholt and van den Akker, Operating Room Rescheduling (2012). "
    "A total adds up each stakeholder's penalty times its priority, and lower is better. "
    "This is planning support, not a clinical decision."
)
_ONLY_FOR_ORLIB = ("format", "columns", "ranges", "export", "sources")


@dataclass(frozen=True)
class Page:
    """The contents of a report, from which `html` makes the file."""

    title: str
    lead: Sequence[Block]
    """The few sentences at the top, which a reader can act on."""
    body: Sequence[Block]
    source: str
    """The name of the case list that the report is about."""
    hospital: Hospital
    assumptions: Sequence[str] = ()
    status: Sequence[str] = ()
    """Sentences on how the searches ended."""
    is_brief: bool = False
    """Whether the assumptions and settings are folded away, to keep the page short."""
    unnamed: Unnamed | None = None
    """In a report on many days, what takes the names out of the source and the settings."""
    has_patient_data: bool = True

    def html(self) -> str:
        """Return the report as an HTML document that includes its styles, charts and plotly.js."""
        from jinja2 import Template  # A command that writes no report should not wait for it.

        figures = []

        def draw(chart: Chart) -> str:
            figures.append(chart.make() | {"config": CONFIG})
            return '<div class="scroll"><div class="chart"></div></div>'

        source, settings = self.source, self.hospital.to_dict()
        for kind in ("specialties", "procedures"):  # They are only counted, as there can be many.
            settings["durations"][kind] = len(settings["durations"][kind]) or None
        if self.unnamed:
            source, settings = self.unnamed.title(source), self.unnamed.settings(settings)
        credit = Text(f"Made by orlib {version('orlib')} from {source}. {_METHOD}")
        assumptions = list(dict.fromkeys(self.assumptions)) or ["None beyond the settings."]
        details: list[Block] = [
            Items("Solver status", self.status),
            Items("Assumptions", assumptions),
            Folded("Settings", [_settings(settings)]),
        ]
        about: list[Block] = [Heading("About this report"), credit, *details]
        if self.is_brief:
            about = [credit, Folded("Assumptions and settings", details)]
        text = files(__package__).joinpath("page.html").read_text("utf-8")
        page: Template = Template(text, autoescape=True, keep_trailing_newline=True)
        return page.render(
            title=self.title,
            source=source,
            has_patient_data=self.has_patient_data,
            style=style(),
            lead=as_html(self.lead),
            body=as_html(self.body, draw),
            about=as_html(about),
            plotly=files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8"),
            figures=figures,
        )


def _settings(settings: dict[str, Any]) -> Table:
    """Return a row for each table of settings, except those that only orlib has a use for."""
    shown = (name for name in settings if name not in _ONLY_FOR_ORLIB)
    rows = [[name, text] for name in shown if (text := in_words(settings[name]))]
    return Table(["of", "settings"], rows, labels=2)
