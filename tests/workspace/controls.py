"""Finding one's way in a panel, without a browser."""

import threading

import ipywidgets as w


def parts(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from parts(child)


def control(shown, label):
    return next(part for part in parts(shown) if getattr(part, "description", None) == label)


def text(shown):
    """Once what is drawn in the background is there."""
    for thread in threading.enumerate():
        if thread.name == "orlib-later":
            thread.join()
    return " ".join(
        part.value
        for part in parts(shown)
        if isinstance(part, w.HTML) and "<style>" not in part.value
    )
