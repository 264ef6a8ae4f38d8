"""What only a browser shows: whether things are in view, and legible."""

import signal

import pytest
from playwright.sync_api import expect

from tests.browser.pages import PATIENCE, go_to, opened, served, started, step_to
from tests.builders import ROOT, SAMPLE

pytestmark = pytest.mark.xdist_group("browser")
expect.set_options(timeout=PATIENCE)

LARGE = ROOT / "data" / "large-cases.csv", "--hospital", ROOT / "data" / "large-hospital.toml"
_OVERLAPS = """labels => {
  const boxes = labels.map(label => label.getBoundingClientRect()).filter(box => box.width);
  const overlap = (a, b) =>
    a.left < b.right - 2 && b.left < a.right - 2 && a.top < b.bottom - 2 && b.top < a.bottom - 2;
  return boxes.filter((a, index) => boxes.slice(0, index).some(b => overlap(a, b))).length;
}"""


def test_forty_rooms_on_a_projector(browser, tmp_path):
    with served(tmp_path, "workshop", *LARGE) as address, opened(browser, address, 1024) as page:
        step_to(page, "One day")
        labels = page.locator(".orlib-smallgantt .bartext")
        expect(page.locator(".orlib-schedules")).to_contain_text("Who gains")
        expect(page.locator(".orlib-smallgantt")).to_contain_text("10 of ")
        assert labels.count() > 15 and labels.evaluate_all(_OVERLAPS) == 0

        go_to(page, "The day")
        expect(page.locator(".board .advised").first).to_be_visible()
        assert page.locator(".board .tick").evaluate_all(_OVERLAPS) == 0
        scroll = page.locator(".orlib-board-view .scroll")
        assert scroll.evaluate("box => box.scrollHeight - box.clientHeight") < 14  # One lane.
        expect(page.locator(".orlib-board-view .key")).to_be_in_viewport(ratio=0.99)
        last = page.locator(".board .track .case.waiting").last
        assert last.inner_text().split()[0] in last.get_attribute("data-case")
        page.locator(".orlib-aside").evaluate("aside => aside.scrollTo(0, 9999)")
        last.click()
        for part in (".orlib-casecard", ".lane.hours", ".orlib-figures", ".orlib-bar"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)


def test_a_killed_server_is_noticed_and_leaves_no_copy_of_the_list(browser, tmp_path):
    with started(tmp_path, "workshop", *SAMPLE) as (server, address):
        page = browser.new_page()
        page.goto(address)
        page.locator(".orlib-votes [data-drawn]").wait_for()
        expect(page.locator(".orlib-silent")).to_be_hidden()
        server.send_signal(getattr(signal, "SIGKILL", signal.SIGTERM))
        expect(page.locator(".orlib-silent")).to_contain_text("This page is out of date")
        page.close()
    left = [path for path in tmp_path.glob("*/orlib/server-*/*") if path.is_file()]
    assert not any(b"C01-" in path.read_bytes() for path in left)
