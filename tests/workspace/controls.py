"""Finding one's way in a panel, without a browser."""

import threading
from html import unescape

import ipywidgets as w


def parts(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from parts(child)


def control(shown, label):
    return next(part for part in parts(shown) if getattr(part, "description", None) == label)


def settle(*names):
    """Waits for what is done in the background."""
    while running := [t for t in threading.enumerate() if t.name in ("orlib-later", *names)]:
        running[0].join()


def text(shown):
    """Once what is drawn in the background is there."""
    settle()
    each = (p.value if isinstance(p, w.HTML) else getattr(p, "html", "") for p in parts(shown))
    return unescape(" ".join(html for html in each if "<style>" not in html))
