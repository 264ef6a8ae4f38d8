"""From a key press on a slider or a case to the redrawn chart, in Chromium."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from playwright.sync_api import Browser

import orlib
from benchmarks.earlier import RELEASE, at_commit
from benchmarks.measuring import FRESH_SEED
from benchmarks.synthetic import synthetic_cases, synthetic_hospital
from tests.browser.pages import chromium, opened, served

_KEYS_SETTLE = 0.25
"""A case that is moved by keys waits so long for the next, which a drag does not."""
_PRESS_AND_WAIT = """(control, key) => new Promise(resolve => {
  const began = performance.now(), drawn = new MutationObserver(() => {
    drawn.disconnect();
    requestAnimationFrame(() => resolve(performance.now() - began));
  });
  const chart = document.querySelector(".orlib-gantt .orlib-chart");
  drawn.observe(chart, { attributeFilter: ["data-drawn"] });
  control.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
})"""


def _seconds(browser: Browser, rooms: int) -> list[float]:
    """For a slider and for a case, the middle of nine."""
    space = orlib.Workspace(synthetic_cases(rooms, seed=FRESH_SEED), synthetic_hospital(rooms))
    with tempfile.TemporaryDirectory() as folder:
        saved = space.save(Path(folder) / "start.json")
        with served(Path(folder), "workshop", saved) as address, opened(browser, address) as page:
            page.locator(".orlib-gantt [data-drawn]").wait_for()
            page.wait_for_timeout(4000)
            slider = page.locator(".widget-hslider", has_text="ward").get_by_role("slider")
            times = []
            for control in (slider, page.locator(".orlib-handle").last):
                taken = []
                for _ in range(9):
                    page.wait_for_timeout(1200)
                    taken.append(control.evaluate(_PRESS_AND_WAIT, "ArrowRight") / 1000)
                times.append(median(taken))
    return [times[0], times[1] - _KEYS_SETTLE]


def redraw(quick: bool) -> Iterator[str]:
    with chromium() as browser:
        if browser is None:
            yield "skipped: there is no Chromium"
            return
        now = {rooms: _seconds(browser, rooms) for rooms in (10, 40)}
    source = Path(__file__).read_text("utf-8").replace("from benchmarks.earlier ", "# ", 1)
    before = at_commit(RELEASE, f"{source}\nwith chromium() as b: print(_seconds(b, 10))")
    for index, what in enumerate(("a slider", "moving a case")):
        each = (
            f"{rooms} rooms {t[index]:.3f} s, {t[index] / before[index]:.2f}"
            for rooms, t in now.items()
        )
        yield f"{what}, against {before[index]:.3f} s for {RELEASE} at 10 rooms: {'; '.join(each)}"
