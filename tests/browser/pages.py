"""Real Chromium on the real servers."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlparse

from playwright.sync_api import sync_playwright

PATIENCE = 60_000


@contextmanager
def chromium():
    """The machine's own, or else Playwright's. Gives None where there is neither."""
    with sync_playwright() as playwright:
        found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
        path = next(found, playwright.chromium.executable_path)
        yield playwright.chromium.launch(executable_path=path) if Path(path).exists() else None


@contextmanager
def served(folder, *arguments):
    """The address that `orlib lab` or `orlib workshop` prints."""
    with started(folder, *arguments) as (_, address):
        yield address


@contextmanager
def started(folder, *arguments):
    private = ("JUPYTER_CONFIG_DIR", "JUPYTER_RUNTIME_DIR", "XDG_STATE_HOME")
    folders = {name: str(folder / name) for name in private}
    command = [sys.executable, "-m", "orlib", *map(str, arguments), "--no-browser"]
    server = subprocess.Popen(
        command, cwd=folder, env=os.environ | folders, stdout=subprocess.PIPE, text=True
    )
    try:
        yield server, server.stdout.readline().strip()
    finally:
        server.terminate()
        server.communicate(timeout=60)


@contextmanager
def opened(browser, address, width=1366, height=768):
    """A page that may not log an error, nor ask for anything but its own server."""
    context = browser.new_context(viewport={"width": width, "height": height})
    page, faults = context.new_page(), []
    page.set_default_timeout(PATIENCE)

    def check(route):
        asked = urlparse(route.request.url)
        if route.request.url == address or (
            asked.scheme == "http" and asked.netloc == urlparse(address).netloc
        ):
            route.continue_()
        else:
            faults.append(f"request to {route.request.url}")
            route.abort()

    context.route("**/*", check)
    page.on(
        "console",
        lambda said: said.type == "error" and faults.append(f"{said.text} {said.location}"),
    )
    page.on("pageerror", lambda error: faults.append(str(error)))
    try:
        page.goto(address)
        yield page
    finally:
        context.close()
    assert not faults, faults


def go_to(page, screen):
    page.locator(".orlib-screens").get_by_role("button", name=screen).click()


def step_to(page, step):
    if not page.locator(".orlib-workshop").is_visible():
        go_to(page, "Workshop")
    page.locator(".orlib-steps").get_by_role("button", name=step).click()


def turn_to(page, tab):
    """One of the tabs under a day's answer."""
    step_to(page, "One day")
    if not page.locator(".orlib-oneday .lm-TabBar").is_visible():
        page.get_by_text("Details, and the scores").click()
    page.locator(".orlib-oneday .lm-TabBar-tab", has_text=tab).click()


def press(page, label):
    page.locator(".orlib-workbench").get_by_role("button", name=label).first.click()


def upload(page, path):
    go_to(page, "Data and settings")
    page.locator(".orlib-files input[type=file]").set_input_files(path)


def downloaded(page, label, path):
    with page.expect_download() as download:
        press(page, label)
    download.value.save_as(path)
    return path
