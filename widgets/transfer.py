"""Buttons that pass a file between the browser and the kernel, without touching a disk."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import traitlets

from orlib.files import limits
from orlib.present.reports.report import report_html

from .base import Panel
from .controls import Scripted, script


class _Button(Scripted):
    _esm = script("transfer.js")
    label = traitlets.Unicode().tag(sync=True)
    limit = traitlets.Int(0).tag(sync=True)
    """The bytes that an upload may have; 0 for a download."""


def upload(panel: Panel, label: str, take: Callable[[str, bytes], None]) -> _Button:
    """Return a button that uploads a file in pieces, and then gives `take` its name and bytes."""
    button, content = _Button(label=label, limit=limits.FILE_BYTES), bytearray()

    def arrived(message: dict[str, Any]) -> None:
        whole = bytes(content[: message["size"]])
        content.clear()
        limits.check_bytes(message["size"], f"{message['name']} is")
        take(message["name"], whole)

    def heard(_: object, message: dict[str, Any], buffers: list[memoryview]) -> None:
        if message.get("done"):
            panel.attempt(lambda: arrived(message))
        else:
            content[message["at"] :] = buffers[0]

    button.on_msg(heard)
    return button


def download(panel: Panel, label: str, name: str, make: Callable[[], bytes]) -> _Button:
    """Return a button that downloads the bytes from `make` as a file called `name`.

    The day and time in view take the place of "{when}" in the name.
    """

    def send() -> None:
        view = panel.state.view
        when = f"{view.date or 'undated'}-{view.at.replace(':', '')}"
        button.send({"name": name.format(when=when)}, [make()])

    button = _Button(lambda _: panel.attempt(send), label=label)
    return button


def day_report(panel: Panel, label: str) -> _Button:
    """Return a button that downloads the report on the day that stands."""

    def make() -> bytes:
        state, out_of_date = panel.state, panel.history.out_of_date
        return report_html(state, anonymise=state.view.anonymise, out_of_date=out_of_date).encode()

    return download(panel, label, "day-{when}.html", make)


def workshop_report(panel: Panel, label: str) -> _Button:
    """Return a button that downloads the report on the workshop and its kept scenarios."""

    def make() -> bytes:
        return report_html(panel.workspace, anonymise=panel.state.view.anonymise).encode()

    return download(panel, label, "workshop-{when}.html", make)
