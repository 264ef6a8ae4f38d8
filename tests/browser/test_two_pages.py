"""Two pages on the same work. In `workshop` each has a kernel, and in `lab` they share one."""

import pytest
from playwright.sync_api import expect

from tests.browser.pages import PATIENCE, go_to, opened, press, served

pytestmark = pytest.mark.xdist_group("browser")
expect.set_options(timeout=PATIENCE)


def case(page, name):
    return page.locator(f".board .case[data-case='{name}']")


def cancel(page, name):
    case(page, name).click()
    page.get_by_role("button", name="Cancel the case").dblclick()


def assert_cancelled(pages, *names):
    for page in pages:
        calls = page.locator(".orlib-calls .call p", has_text="is cancelled")
        expect(calls).to_have_count(len(names))
        for name in names:
            expect(calls.filter(has_text=f"{name} is cancelled")).to_have_count(1)


def assert_roles(in_charge, watching):
    expect(watching.locator(".orlib-charge")).to_contain_text("This page is watching")
    expect(in_charge.locator(".orlib-charge")).to_contain_text("This page is in charge")
    expect(in_charge.locator(".orlib-charge")).to_be_visible()


@pytest.mark.parametrize("command", ["lab", "workshop"])
def test_one_page_decides_and_the_other_watches(browser, tmp_path, command):
    with served(tmp_path, command) as address, opened(browser, address) as first:
        first.on("dialog", lambda dialog: dialog.accept())
        go_to(first, "The day")
        cancel(first, "C01-13")
        with opened(browser, address, 1024) as second:
            pages = first, second
            assert_roles(first, second)
            go_to(second, "The day")
            assert_cancelled(pages, "C01-13")

            press(second, "Undo")
            second.get_by_role("button", name="Undo").first.press("Enter")
            second.get_by_role("button", name="Done: C01-13").click()
            cancel(first, "C01-14")
            assert_cancelled(pages, "C01-13", "C01-14")

            press(second, "Take over")
            assert_roles(second, first)
            press(first, "Undo")
            cancel(second, "C01-15")
            assert_cancelled(pages, "C01-13", "C01-14", "C01-15")
            second.get_by_role("button", name="Undo").first.dblclick(delay=900)  # A slow hand.
            assert_cancelled(pages, "C01-13", "C01-14")

            press(first, "Take over")
            assert_roles(first, second)
            first.reload()
            go_to(first, "The day")
            assert_roles(first, second)
            assert_cancelled(pages, "C01-13", "C01-14")
