"""The workbench in JupyterLab and in Voila. The numbers on the page are held to the scorer's."""

import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect

import orlib
from orlib.model.clock import clock
from tests.browser.pages import PATIENCE, opened, served

pytestmark = pytest.mark.xdist_group("browser")
expect.set_options(timeout=PATIENCE)

OWN = """Case No;Theatre;Scheduled start;Booked (min)
<b>x</b>;$1$ <i>;08:00;90
B;$1$ <i>;09:00;60
"""


@pytest.fixture(scope="module", params=["lab", "workshop"])
def address(request, browser, tmp_path_factory):
    with served(tmp_path_factory.mktemp(request.param), request.param) as address:
        yield address


def assert_shows(page, twin):
    """`twin` is a workspace that has had the same done to it in Python."""
    expect(page.locator(".orlib-gantt")).to_contain_text(twin._scenario.headline)
    turn_to(page, "Decision")
    totals = page.locator(".orlib-decision tr", has_text="total").locator("td:nth-child(2n+4)")
    expect(totals).to_contain_text([f"{s.total:.2f}" for s in twin.schedules.values()])


def turn_to(page, tab):
    page.locator(".orlib-main .lm-TabBar-tab", has_text=tab).click()


def press(page, label):
    page.locator(".orlib-workbench").get_by_role("button", name=label).click()


def upload(page, path):
    turn_to(page, "Files")
    page.locator(".orlib-files input[type=file]").set_input_files(path)


def downloaded(page, label, path):
    turn_to(page, "Files")
    with page.expect_download() as download:
        press(page, label)
    download.value.save_as(path)
    return path


def drag(page, op, steps, step):
    handle = page.locator(f".orlib-handle[data-case='{op.id}']")
    handle.scroll_into_view_if_needed()
    box = handle.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + (steps + 0.3) * step * box["width"] / op.length, y, steps=4)
    page.mouse.up()


def test_a_session(browser, address, tmp_path):
    twin = orlib.Workspace()
    with opened(browser, address) as page:
        page.locator(".orlib-gantt [data-drawn]").wait_for()
        for part in (".orlib-gantt", ".orlib-calls li"):
            expect(page.locator(part).first).to_be_in_viewport(ratio=0.99)
        assert_shows(page, twin)

        page.locator(".widget-hslider", has_text="recovery").get_by_role("slider").press(
            "ArrowRight"
        )
        twin.set_priorities(recovery=0.3)
        assert_shows(page, twin)

        op = twin.day.by_id["C01-13"]
        drag(page, op, -2, 15)
        twin.move(op.id, clock(twin.shown.starts[op.id] - 30))
        assert_shows(page, twin)
        expect(page.locator(".orlib-sentences")).to_contain_text(twin.shown.own_clashes[0].text)
        page.keyboard.press("ArrowRight")
        twin.move(op.id, clock(twin.shown.starts[op.id] + 15))
        assert_shows(page, twin)

        press(page, "option 2")
        press(page, "Accept option 2")
        twin.accept("option 2")
        assert_shows(page, twin)
        saved, accepted = (
            downloaded(page, "Save the workspace", tmp_path / "w.json"),
            twin._history.now,
        )
        press(page, "Undo")
        twin.undo()
        assert_shows(page, twin)

        page.get_by_label("View", exact=True).select_option(index=5)
        page.locator(".orlib-picker").get_by_label("Room", exact=True).select_option(index=0)
        expect(page.locator(".orlib-advice")).to_contain_text("best ")
        press(page, "Stop")
        expect(page.locator(".orlib-sentences")).to_contain_text("not proven best")
        stopped = orlib.Workspace.open(downloaded(page, "Save the workspace", tmp_path / "s.json"))
        assert_shows(page, stopped)

        (wrong := tmp_path / "photo.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
        upload(page, wrong)
        expect(page.locator(".orlib-files")).to_contain_text("photo.png: it is not a text file")
        assert_shows(page, stopped)
        # Above the 10 MB at which Jupyter drops a message.
        (own := tmp_path / "own.csv").write_text(OWN + "\n".join([" " * 999] * 11_000))
        upload(page, own)
        assert_shows(page, orlib.Workspace(own))
        expect(page.locator(".orlib-gantt .bartext").first).to_have_text("<b>x</b>")
        expect(page.locator(".orlib-gantt .ytick")).to_have_text("$1$ <i>")
        press(page, "standing")
        expect(page.locator(".orlib-sentences")).to_contain_text(
            "Room $1$ <i> is needed by <b>x</b> and B"
        )

        upload(page, saved)
        assert_shows(page, orlib.Workspace._of(accepted))
        assert "Accepted option 2" in downloaded(
            page, "Report on the workshop", tmp_path / "r.html"
        ).read_text("utf-8")
        for tab in ("Penalties", "Curves", "Loads", "Risk"):
            turn_to(page, tab)
            page.locator(f".orlib-{tab.lower()} .trace").first.wait_for(state="attached")


def test_the_advice_leads_and_one_click_applies_it(browser, tmp_path):
    twin = orlib.Workspace()
    with served(tmp_path, "workshop") as address, opened(browser, address) as page:
        expect(page.locator(".orlib-calls")).to_contain_text(twin.advise().to_frame()["call"][0])
        expect(page.locator(".orlib-advice")).to_contain_text("Played out, this is")
        press(page, "Apply the advice")
        twin.accept("advice")
        assert_shows(page, twin)


def test_reloading_jupyterlab_keeps_the_work(browser, tmp_path):
    with served(tmp_path, "lab") as address, opened(browser, address) as page:
        press(page, "Next hour")
        expect(page.locator(".orlib-gantt")).to_contain_text("now 11:00")
        page.on("dialog", lambda dialog: dialog.accept())
        page.reload()
        expect(page.locator(".orlib-gantt")).to_contain_text("now 11:00")


def test_the_server_wants_its_token(address):
    assert address.startswith("http://127.0.0.1:")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        ended_at = direct.open(address.partition("?")[0]).url
    except urllib.error.HTTPError as refusal:
        ended_at = refusal.url
    assert "/login" in ended_at


def test_two_tabs_of_a_workshop_share_nothing(browser, tmp_path):
    twin = orlib.Workspace()
    with served(tmp_path, "workshop") as address, opened(browser, address) as first:
        press(first, "Next hour")
        expect(first.locator(".orlib-gantt")).to_contain_text("now 11:00")
        second = first.context.new_page()
        second.goto(address)
        assert_shows(second, twin)
