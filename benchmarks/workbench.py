"""From a key press or a click to the redrawn chart or board, in Chromium."""

import tempfile
from collections.abc import Iterator
from itertools import cycle, islice
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser, Locator, Page

import orlib
from benchmarks.earlier import at_commit
from benchmarks.measuring import FRESH_SEED
from benchmarks.synthetic import synthetic_cases, synthetic_hospital
from tests.browser.pages import chromium, go_to, opened, served

_RELEASE = "7297030"
_ACTIONS = (
    "a slider by one step",
    "a slider from end to end",
    "moving a case",
    "giving a case more time",
    "a step of the clock",
)
_GANTT, _BOARD = ".orlib-gantt .orlib-chart", ".orlib-board-view"
_KEYS_SETTLE = 0.25
"""A case that is moved by keys waits so long for the next, which a drag does not."""
_PRESS_AND_WAIT = """(control, [selector, key, patience]) => new Promise(resolve => {
  const began = performance.now();
  let last, quiet;
  const drawn = new MutationObserver(() => requestAnimationFrame(() => {
    last = performance.now();
    clearTimeout(quiet);
    quiet = setTimeout(() => (drawn.disconnect(), resolve(last - began)), patience);
  }));
  for (const chart of document.querySelectorAll(selector)) {
    const asHtml = chart.matches(".widget-html") && { childList: true, subtree: true };
    drawn.observe(chart, asHtml || { attributeFilter: ["data-drawn"] });
  }
  if (key) control.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
  else control.click();
})"""


def _median(page: Page, control: Locator, chart: str, *keys: str) -> float:
    """The middle of nine presses of some keys in turn, until the last chart is drawn."""
    taken = []
    for key in islice(cycle(keys or [""]), 9):
        page.wait_for_timeout(1000)
        taken.append(control.evaluate(_PRESS_AND_WAIT, [chart, key, 500 * bool(key)]) / 1000)
    return median(taken)


def _seconds(browser: Browser, rooms: int, only_sliders: bool) -> list[float]:
    """For each of the `_ACTIONS`, or for the first two."""
    space = orlib.Workspace(synthetic_cases(rooms, seed=FRESH_SEED), synthetic_hospital(rooms))
    with tempfile.TemporaryDirectory() as folder:
        saved = space.save(Path(folder) / "start.json")
        with served(Path(folder), "workshop", saved) as address, opened(browser, address) as page:
            page.locator(".orlib-workshop .orlib-chart[data-drawn]").first.wait_for()
            if has_steps := page.locator(".orlib-steps").count():
                page.get_by_role("button", name="One day").click()
                page.locator(".marks i").first.wait_for(state="attached")
            page.wait_for_timeout(4000)
            sliders = page.locator(".widget-hslider:visible", has_text="recovery")
            slider, handle = sliders.get_by_role("slider"), page.locator(".orlib-handle").last
            charts = ".orlib-oneday :is(.orlib-chart, .widget-html)" if has_steps else _GANTT
            sliding = [
                _median(page, slider, charts, *keys)
                for keys in (("ArrowRight", "ArrowLeft"), ("End", "Home"))
            ]
            if only_sliders:
                return sliding
            moving = _median(page, handle, ".orlib-chart", "ArrowRight")
            go_to(page, "The day")
            page.locator(".orlib-aside table").first.wait_for()
            extending = []
            for _ in range(9):
                page.locator(".board .case.waiting").last.click()
                page.wait_for_timeout(2500)
                button = page.get_by_role("button", name="Give more time")
                extending.append(button.evaluate(_PRESS_AND_WAIT, [_BOARD, "", 0]) / 1000)
            stepping = _median(page, page.get_by_role("button", name="+15 min"), _BOARD)
    return [*sliding, moving - _KEYS_SETTLE, median(extending), stepping]


def redraw(quick: bool, only_sliders: bool = False) -> Iterator[str]:
    source = Path(__file__).read_text("utf-8").replace("from benchmarks.earlier ", "# ", 1)
    for rooms in (10,) if quick else (10, 40):
        with chromium() as browser:
            if browser is None:
                yield "skipped: there is no Chromium"
                return
            now = _seconds(browser, rooms, only_sliders)
        measure = f"with chromium() as b: print(_seconds(b, {rooms}, {only_sliders}))"
        before = at_commit(_RELEASE, f"{source}\n{measure}")
        for what, ours, theirs in zip(_ACTIONS, now, before, strict=False):
            yield f"{rooms} rooms, {what}: {ours:.3f} s, {ours / theirs:.2f} times {_RELEASE}"
