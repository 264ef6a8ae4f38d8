"""The workbench in JupyterLab and in Voila. The numbers on the page are held to the scorer's."""

import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect

import orlib
from orlib.model.clock import clock
from orlib.search.check import judged
from orlib.workspace.history import History
from tests.browser.pages import (
    PATIENCE,
    downloaded,
    go_to,
    opened,
    press,
    served,
    step_to,
    turn_to,
    upload,
)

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
    turn_to(page, "Decision")
    expect(page.locator(".orlib-schedules .mod-active")).to_have_text(twin._scenario.shown_name)
    totals = page.locator(".orlib-decision tr", has_text="total").locator("td:nth-child(2n+4)")
    expect(totals).to_contain_text([f"{s.total:.2f}" for s in judged(twin.schedules).values()])


def saved_from(page, path):
    go_to(page, "Data and settings")
    return downloaded(page, "Save the workspace", path)


def drag(page, op, steps, step):
    handle = page.locator(f".orlib-smallgantt .orlib-handle[data-case='{op.id}']")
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
        step_to(page, "One day")
        expect(page.locator(".orlib-smallgantt")).to_contain_text("C01-01")
        expect(page.locator(".gains")).to_be_in_viewport(ratio=0.99)
        assert_shows(page, twin)

        slider = page.locator(".orlib-oneday .orlib-slider", has_text="Emergencies")
        slider.get_by_role("slider").press("End")
        twin.set_priorities(emergencies=1.44)
        assert_shows(page, twin)

        page.get_by_label("View", exact=True).select_option("If every length were certain")
        page.locator(".orlib-picker").get_by_label("Room", exact=True).select_option("3")
        twin.pick(certain=True, room=3)
        assert_shows(page, twin)
        press(page, "option 1")
        twin.preview("option 1")
        assert_shows(page, twin)
        expect(page.locator(".orlib-schedules")).to_contain_text("Take care")

        op = twin.day.by_id["C01-13"]
        drag(page, op, -2, 15)
        twin.move(op.id, clock(twin.shown.starts[op.id] - 30))
        assert_shows(page, twin)
        turn_to(page, "What to do")
        expect(page.locator(".orlib-whattodo")).to_contain_text(twin.shown.own_clashes[0].text)
        page.locator(f".orlib-smallgantt .orlib-handle[data-case='{op.id}']").press("ArrowRight")
        twin.move(op.id, clock(twin.shown.starts[op.id] + 15))
        assert_shows(page, twin)

        press(page, "option 2")
        press(page, "Accept option 2")
        press(page, "Accept it anyway")
        twin.accept("option 2", anyway=True)
        assert_shows(page, twin)
        saved, accepted = (
            saved_from(page, tmp_path / "w.json"),
            twin._history.now,
        )
        press(page, "Undo")
        twin.undo()
        assert_shows(page, twin)

        page.get_by_label("View", exact=True).select_option(index=6)
        page.locator(".orlib-picker").get_by_label("Room", exact=True).select_option(index=0)
        expect(page.locator(".orlib-schedules:visible")).to_contain_text("best ")
        press(page, "Stop")
        turn_to(page, "What to do")
        expect(page.locator(".orlib-whattodo")).to_contain_text("not proven best")
        stopped = orlib.Workspace.open(saved_from(page, tmp_path / "s.json"))
        assert_shows(page, stopped)

        (wrong := tmp_path / "photo.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR")
        upload(page, wrong)
        expect(page.locator(".orlib-files")).to_contain_text("photo.png: it is not a text file")
        assert_shows(page, stopped)
        # Above the 10 MB at which Jupyter drops a message.
        (export := tmp_path / "own.csv").write_text(OWN + "\n".join([" " * 999] * 11_000))
        upload(page, export)
        expect(page.locator(".orlib-files")).to_contain_text("Cases: own.csv")
        go_to(page, "The day")
        expect(page.locator(".board .case span").first).to_contain_text("<b>x</b>")
        assert_shows(page, orlib.Workspace(export))
        expect(page.locator(".orlib-smallgantt .bartext").first).to_have_text("<b>x</b>")
        expect(page.locator(".orlib-smallgantt .ytick")).to_have_text("Room $1$ <i>"[:10] + "…")
        press(page, "standing")
        turn_to(page, "What to do")
        expect(page.locator(".orlib-whattodo")).to_contain_text(
            "Room $1$ <i> is needed by <b>x</b> and B"
        )

        upload(page, saved)
        press(page, "Open it anyway")
        assert_shows(page, orlib.Workspace._of(History(accepted)))
        go_to(page, "Data and settings")
        page.get_by_label("Settings of").select_option("What each harm costs")
        page.locator(".orlib-settings .trace").first.wait_for(state="attached")
        assert "Accepted option 2" in downloaded(
            page, "Report on the workshop", tmp_path / "r.html"
        ).read_text("utf-8")
        for tab in ("Penalties", "Loads", "Risk"):
            turn_to(page, tab)
            page.locator(f".orlib-{tab.lower()} .trace").first.wait_for(state="attached")


def test_reloading_jupyterlab_keeps_the_work(browser, tmp_path):
    with served(tmp_path, "lab") as address, opened(browser, address) as page:
        step_to(page, "One day")
        press(page, "Next hour")
        expect(page.locator(".orlib-smallgantt")).to_contain_text("now 11:00")
        page.on("dialog", lambda dialog: dialog.accept())
        page.reload()
        step_to(page, "One day")
        expect(page.locator(".orlib-smallgantt")).to_contain_text("now 11:00")


def test_the_server_wants_its_token(address):
    assert address.startswith("http://127.0.0.1:")
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        ended_at = direct.open(address.partition("?")[0]).url
    except urllib.error.HTTPError as refusal:
        ended_at = refusal.url
    assert "/login" in ended_at
