"""The parts of a report, and how they are put together as one HTML page."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from importlib.metadata import version
from importlib.resources import files
from string import Template

from orlib.model.hospital import Hospital
from orlib.present.blocks import Block, Chart, Folded, Heading, Items, Table, Text
from orlib.present.html import as_html, style
from orlib.present.plots.theme import CONFIG
from orlib.present.settings import in_words

_METHOD = (
    "After van Essen, Hurink, Hartholt and van den Akker, Operating Room Rescheduling (2012). "
    "A total adds up each stakeholder's penalty times its priority, and lower is better. "
    "This is planning support, not a clinical decision."
)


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
    assumptions: Sequence[str]
    status: Sequence[str]
    """Sentences on how the searches ended."""
    is_brief: bool = False
    """Whether the assumptions and settings are folded away, to keep the page short."""

    def html(self) -> str:
        """Return the report as an HTML document that includes its styles, charts and plotly.js."""
        figures = []

        def draw(chart: Chart) -> str:
            figures.append(chart.make() | {"config": CONFIG})
            return '<div class="scroll"><div class="chart"></div></div>'

        credit = Text(f"Made by orlib {version('orlib')} from {self.source}. {_METHOD}")
        assumptions = list(dict.fromkeys(self.assumptions)) or ["None beyond the settings."]
        details: list[Block] = [
            Items("Solver status", self.status),
            Items("Assumptions", assumptions),
            Folded("Settings", [_settings(self.hospital)]),
        ]
        about: list[Block] = [Heading("About this report"), credit, *details]
        if self.is_brief:
            about = [credit, Folded("Assumptions and settings", details)]
        body = as_html(self.body, draw)
        return Template(files(__package__).joinpath("page.html").read_text("utf-8")).substitute(
            title=escape(self.title),
            source=escape(self.source),
            style=style(),
            lead=as_html(self.lead),
            body=body,
            about=as_html(about),
            plotly=files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8"),
            # A "<" could end the script.
            figures=json.dumps(figures).replace("<", "\\u003c"),
        )


def _settings(hospital: Hospital) -> Table:
    """Return a table of a hospital's settings, with a row for each of its tables.

    `format`, `columns` and `ranges` are left out. The lengths that were fitted for specialties and
    procedures are only counted, since there can be many.
    """
    settings = hospital.to_dict()
    for kind in ("specialties", "procedures"):
        settings["durations"][kind] = len(settings["durations"][kind]) or None
    tables = (
        (name, table)
        for name, table in settings.items()
        if name not in ("format", "columns", "ranges")
    )
    rows = [[name, text] for name, table in tables if (text := in_words(table))]
    return Table(["of", "settings"], rows, labels=2)
