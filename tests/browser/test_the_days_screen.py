"""The day's screen under strain: many calls, an unsteady hand and a slow load."""

import pytest
from playwright.sync_api import expect

import orlib
from tests.browser.pages import PATIENCE, go_to, opened, served

pytestmark = pytest.mark.xdist_group("browser")
expect.set_options(timeout=PATIENCE)


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """The sample with seven calls to make, and an emergency that is due soon."""
    folder, space = tmp_path_factory.mktemp("day"), orlib.Workspace()
    for op in sorted(space.day.waiting, key=lambda op: op.standing)[-7:]:
        space.cancel(op.id)
    space.add_emergency("E1", expected_duration=60, room=3, deadline="10:45")
    with served(folder, "workshop", space.save(folder / "work.json")) as address:
        yield address


def test_many_calls_leave_the_advice_in_view(browser, address):
    with opened(browser, address, 1024) as page:
        go_to(page, "The day")
        advice = page.locator(".orlib-aside .orlib-advicecards")
        expect(advice.get_by_role("button", name="Take it").first).to_be_attached()
        assert page.locator(".orlib-calls .call").count() >= 7
        expect(advice.get_by_text("for the deadline of E1")).to_be_in_viewport(ratio=0.99)


def test_a_slip_is_a_click_and_a_drop_beside_the_board_moves_nothing(browser, address):
    with opened(browser, address) as page:
        go_to(page, "The day")
        expect(page.locator(".board .advised").first).to_be_visible()
        bar, card = page.locator(".board [data-case='C01-30']"), page.locator(".orlib-casecard")
        box = bar.bounding_box()
        x, y = box["x"] + 5, box["y"] + box["height"] / 2
        for to in (1300, x + 6, x + 20):
            page.mouse.move(x, y)
            page.mouse.down()
            page.mouse.move(to, y, steps=3)
            page.mouse.up()
            if to != 1300:
                expect(card).to_contain_text("C01-30")
                card.get_by_role("button", name="Close").click()
                expect(card).to_be_hidden()
        expect(page.get_by_role("button", name="Undo")).to_be_disabled()
        expect(page.get_by_text("Move it anyway")).to_have_count(0)


def test_the_board_moves_on_after_a_slow_load(browser, address):
    with browser.new_page() as page:
        # Every time limit of two seconds has passed at once, as on a slow computer.
        page.add_init_script(
            """const timeout = AbortSignal.timeout.bind(AbortSignal);
            AbortSignal.timeout = (ms) => timeout(ms === 2000 ? 0 : ms);"""
        )
        page.goto(address)
        go_to(page, "The day")
        expect(page.locator(".board .advised").first).to_be_visible()
        expect(page.locator(".orlib-silent")).to_be_hidden()
