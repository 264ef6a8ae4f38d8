"""From a key press on a slider to the redrawn Gantt chart, in Chromium."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import orlib
from benchmarks.measuring import FRESH_SEED
from benchmarks.synthetic import synthetic_cases, synthetic_hospital
from tests.browser.pages import chromium, opened, served

_PRESS_AND_WAIT = """slider => new Promise(resolve => {
  const began = performance.now(), drawn = new MutationObserver(() => {
    drawn.disconnect();
    requestAnimationFrame(() => resolve(performance.now() - began));
  });
  const chart = document.querySelector(".orlib-gantt .orlib-chart");
  drawn.observe(chart, { attributeFilter: ["data-drawn"] });
  slider.dispatchEvent(new KeyboardEvent("keydown", { key: "PageUp", bubbles: true }));
})"""


def redraw(quick: bool) -> Iterator[str]:
    with chromium() as browser, tempfile.TemporaryDirectory() as folder:
        if browser is None:
            yield "skipped: there is no Chromium"
            return
        large = orlib.Workspace(synthetic_cases(100, seed=FRESH_SEED), synthetic_hospital(100))
        times = []
        for rooms, workspace in ((10, orlib.Workspace()), (100, large)):
            saved = workspace.save(Path(folder) / "start.json")
            with (
                served(Path(folder), "workshop", saved) as address,
                opened(browser, address) as page,
            ):
                page.locator(".orlib-gantt [data-drawn]").wait_for()
                slider, taken = (
                    page.locator(".widget-hslider", has_text="ward").get_by_role("slider"),
                    [],
                )
                for _ in range(7):
                    page.wait_for_timeout(500)
                    taken.append(slider.evaluate(_PRESS_AND_WAIT) / 1000)
            times.append(median(taken))
            yield f"{rooms} rooms: {times[-1]:.2f} s in the middle of {len(taken)}"
        yield f"100 rooms take {times[1] / times[0]:.1f} times as long as 10"
