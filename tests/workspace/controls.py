"""Finding one's way in a panel, without a browser."""

import re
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


def press(shown, action, about="", typed=""):
    """A button on one of the cards."""
    text(shown)
    button = f'data-action="{action}" data-about="{about}"'
    next(p for p in parts(shown) if button in getattr(p, "html", "")).press(action, about, typed)


def transfer(shown, label):
    return next(part for part in parts(shown) if getattr(part, "label", None) == label)


def downloaded(shown, label):
    button, sent = transfer(shown, label), []
    button.send = lambda message, buffers: sent.extend(buffers)
    button._handle_custom_msg({}, [])
    assert sent, text(shown)
    return sent[0]


def report(shown, label):
    return unescape(downloaded(shown, label).decode().partition("<script>")[0])


def upload(shown, name, content):
    button = transfer(shown, "Open a case list, hospital file or saved workspace")
    content = content if isinstance(content, bytes) else content.encode()
    about = {"name": name, "size": len(content)}
    button._handle_custom_msg(about | {"at": 0}, [memoryview(content)])
    button._handle_custom_msg(about | {"done": True}, [])


def on_the_board(html):
    """The room and likely start of each case that has a bar."""
    lanes = re.findall(r'class="lane room" data-room="([^"]*)">(.*?)<div class="end">', html)
    bars = r'data-case="([^"]*)" title="[^"]*?: \w+, (\d\d:\d\d[a-z ]*?) to '
    return {case: (room, start) for room, lane in lanes for case, start in re.findall(bars, lane)}


def choose(shown, case):
    """Clicks a case on the board."""
    board = next(part for part in parts(shown) if hasattr(part, "chosen"))
    board._handle_custom_msg({"choose": case}, [])


def drag(shown, case, room, position):
    board = next(part for part in parts(shown) if hasattr(part, "chosen"))
    board._handle_custom_msg({"case": case, "room": room, "position": position}, [])
