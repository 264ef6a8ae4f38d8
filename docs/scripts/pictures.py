"""Takes the manual's screenshots, all of synthetic data: python -m docs.scripts.pictures"""

import tempfile
from pathlib import Path
from typing import Any

import orlib
from orlib.cli.main import main
from tests.browser.pages import chromium, opened, press, served, step_to

PICTURES = Path(__file__).parent.parent / "pictures"
EXPORT = Path(__file__).parents[2] / "data" / "export.csv"


def _take(page: Any, name: str) -> None:
    page.mouse.move(0, 0)
    page.wait_for_timeout(2000)
    page.screenshot(path=PICTURES / f"{name}.png")


def sample(browser: Any, folder: Path) -> None:
    with served(folder, "workshop") as address, opened(browser, address, 1024) as page:
        step_to(page, "One day")
        page.locator(".marks .lit").first.wait_for()
        slider = page.locator(".orlib-oneday .orlib-slider", has_text="Emergencies")
        for _ in range(3):
            slider.get_by_role("slider").press("ArrowRight")
            page.wait_for_timeout(500)
        _take(page, "workshop")


def tutorial(browser: Any, folder: Path) -> None:
    orlib.init(EXPORT, hospital := folder / "my-hospital.toml", dates="2026-03-04..")
    inputs = (str(EXPORT), "--hospital", str(hospital))
    with served(folder, "lab", *inputs) as address, opened(browser, address) as page:
        page.get_by_role("button", name="Take it").first.wait_for()
        _take(page, "day")
        press(page, "Take it")
        page.locator(".orlib-calls .call").first.wait_for()
        _take(page, "calls")
    view, report = ("--date", "2026-03-03", "--at", "10:00"), folder / "day.html"
    main(["report", *inputs, *view, "--anonymise", "-o", str(report)])
    with opened(browser, report.as_uri(), 1100, 800) as page:
        _take(page, "report")


if __name__ == "__main__":
    with chromium() as browser:
        for scene in (sample, tutorial):
            with tempfile.TemporaryDirectory() as folder:
                scene(browser, Path(folder))
