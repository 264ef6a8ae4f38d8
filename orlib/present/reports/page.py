"""A report's parts, and the page that they make."""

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
    title: str
    lead: Sequence[Block]
    """A few sentences to act on."""
    body: Sequence[Block]
    source: str
    hospital: Hospital
    assumptions: Sequence[str]
    status: Sequence[str]
    """How the searches ended."""
    is_brief: bool = False
    """Then the assumptions and settings are folded away."""

    def html(self) -> str:
        figures = []

        def draw(chart: Chart) -> str:
            figures.append(chart.make() | {"config": CONFIG})
            return '<div class="scroll"><div class="chart"></div></div>'

        about: list[Block] = [
            Heading("About this report"),
            Text(f"Made by orlib {version('orlib')} from {self.source}. {_METHOD}"),
            Items("Solver status", self.status),
            Items(
                "Assumptions",
                list(dict.fromkeys(self.assumptions)) or ["None beyond the settings."],
            ),
            Folded("Settings", [_settings(self.hospital)]),
        ]
        if self.is_brief:
            about = [about[1], Folded("Assumptions and settings", about[2:])]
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
    """Without the file's headers, and with a long fit only counted."""
    settings = hospital.to_dict()
    for kind in ("specialties", "procedures"):
        settings["durations"][kind] = len(settings["durations"][kind]) or None
    tables = (
        (name, own) for name, own in settings.items() if name not in ("format", "columns", "ranges")
    )
    rows = [[name, text] for name, own in tables if (text := in_words(own))]
    return Table(["of", "settings"], rows, labels=2)
