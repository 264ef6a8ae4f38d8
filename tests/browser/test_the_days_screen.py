"""The day's screen under strain: a slow load, many calls and an unsteady hand."""

import pytest
from playwright.sync_api import expect

import orlib
from tests.browser.pages import PATIENCE, go_to, served

pytestmark = pytest.mark.xdist_group("browser")
expect.set_options(timeout=PATIENCE)

# Every time limit of two seconds has passed at once, as on a slow computer.
SLOW = """const timeout = AbortSignal.timeout.bind(AbortSignal);
AbortSignal.timeout = (ms) => ms === 2000 ? { addEventListener: (_, end) => end() } : timeout(ms);
"""


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    """The sample with seven calls to make, and an emergency that is due soon."""
    folder, space = tmp_path_factory.mktemp("day"), orlib.Workspace()
    electives = (op for op in space.day.waiting if not op.case.emergency)
    for op in sorted(electives, key=lambda op: op.standing)[-7:]:
        space.cancel(op.id)
    space.add_emergency("E1", expected_duration=60, room=5, deadline="11:00")
    with (
        served(folder, "workshop", space.save(folder / "work.json")) as address,
        browser.new_page(viewport={"width": 1024, "height": 768}) as page,
    ):
        page.set_default_timeout(PATIENCE)
        page.add_init_script(SLOW)
        page.goto(address)
        go_to(page, "The day")
        yield page


def test_the_board_moves_on_after_a_slow_load(page):
    expect(page.locator(".board .advised").first).to_be_visible()
    expect(page.locator(".orlib-silent")).to_be_hidden()


def test_many_calls_leave_the_advice_in_view(page):
    advice = page.locator(".orlib-aside .orlib-advicecards")
    expect(advice.get_by_text("for the deadline of").first).to_be_in_viewport(ratio=0.99)
    assert page.locator(".orlib-calls .call").count() >= 7


def test_the_bar_keeps_to_one_line(page):
    plan, emergency = (
        page.locator(".orlib-bar").get_by_role("button", name=name).bounding_box()
        for name in ("Plan", "+ Emergency")
    )
    assert plan["y"] == emergency["y"]


def test_a_slip_is_a_click_and_a_drop_beside_the_board_moves_nothing(page):
    expect(page.locator(".board .advised").first).to_be_visible()
    card = page.locator(".orlib-casecard")
    box = page.locator(".board [data-case='C01-30']").bounding_box()
    x, y = box["x"] + 3, box["y"] + box["height"] / 2
    for to in (1000, x + 6, x + 14):
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(to, y, steps=3)
        page.mouse.up()
        if to != 1000:
            card.get_by_role("button", name="Close").click()
            expect(card).to_be_hidden()
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()
    expect(page.get_by_text("Move it anyway")).to_have_count(0)
