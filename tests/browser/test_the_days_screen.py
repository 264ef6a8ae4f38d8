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
