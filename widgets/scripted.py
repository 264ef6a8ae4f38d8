"""The base class of the widgets that are drawn by a script of ours."""

from __future__ import annotations

from pathlib import Path
from typing import Any
from uuid import uuid4

import anywidget
import traitlets


def script(name: str) -> str:
    """Return the module for a widget, from the file that has its function `render`."""
    files = (Path(__file__).with_name(file) for file in (name, "scripted.js"))
    return "\n".join(file.read_text("utf-8") for file in files)


class Scripted(anywidget.AnyWidget):  # type: ignore[misc]
    """A widget that goes on hearing the kernel however slowly its page loads."""

    address = traitlets.Unicode().tag(sync=True)
    """The widget's identifier, by which its script finds its connection to the kernel."""

    def __init__(self, **traits: Any) -> None:
        address = uuid4().hex
        super().__init__(model_id=address, address=address, **traits)
