"""What a coordinator, an analyst and a workshop do, by clicks alone."""

import re

import pytest
from playwright.sync_api import expect

import orlib
from tests.browser.pages import (
    PATIENCE,
    downloaded,
    go_to,
    opened,
    press,
    served,
    step_to,
    upload,
)
from tests.workspace.lists import PLAIN, export

pytestmark = pytest.mark.xdist_group("browser")
expect.set_options(timeout=PATIENCE)


def case(page, name):
    return page.locator(f".board [data-case='{name}']")


def test_a_coordinator_meets_an_overrun_and_an_emergency(browser, tmp_path):
    twin = orlib.Workspace()
    with served(tmp_path, "workshop") as address, opened(browser, address) as page:
        go_to(page, "The day")
        case(page, "C01-21").click()
        press(page, "Give more time")
        twin.extend("C01-21", 40)
        expect(case(page, "C01-21")).to_have_attribute("title", re.compile("08:26 to 12:"))

        press(page, "+ Emergency")
        page.locator(".orlib-emergencycard").get_by_label("Must start by").fill("10:05")
        page.get_by_label("Surgeon").fill(twin.day.by_id["C01-21"].case.surgeon)
        press(page, "Find it a place")
        press(page, "Put it here")
        surgeon = twin.day.by_id["C01-21"].case.surgeon
        twin.place("E1", expected_duration=60, deadline="10:05", surgeon=surgeon)
        expect(page.locator(".orlib-figures")).to_contain_text("E1 may miss a deadline")
        expect(page.locator(".orlib-aside .orlib-advicecards")).to_contain_text("Main harm")
        for part in (".orlib-figures", ".lane.beds"):
            expect(page.locator(part)).to_be_in_viewport(ratio=0.99)

        page.get_by_role("button", name="Take it").first.dblclick()
        twin.take(twin.advise().changes[0].case)
        calls = twin.calls["call"].to_list()
        shown = page.locator(".orlib-calls .call p, .orlib-delays > div > .call p")
        expect(shown).to_have_text(calls)

        page.get_by_role("button", name="Done: ").first.dblclick()
        expect(shown).to_have_text(calls[1:])
        page.wait_for_timeout(1000)  # The work is saved a moment after it is drawn.
        page.reload()
        go_to(page, "The day")
        expect(shown).to_have_text(calls[1:])
        press(page, "Undo")
        page.get_by_label("Why not").first.fill("no team")
        press(page, "Refuse")
        expect(page.locator(".orlib-aside .orlib-advicecards")).to_contain_text("no team")
        press(page, "Undo")
        expect(page.locator(".orlib-aside .orlib-advicecards")).not_to_contain_text("no team")
        page.wait_for_timeout(1000)
    with served(tmp_path, "workshop") as address, opened(browser, address) as page:
        go_to(page, "The day")
        expect(case(page, "E1")).to_be_visible()
        press(page, "Undo")
        expect(case(page, "E1")).to_have_count(0)


def test_a_case_moves_by_dragging_and_by_the_keyboard(browser, tmp_path):
    with served(tmp_path, "lab") as address, opened(browser, address) as page:
        expect(page.locator(".board .advised")).to_be_visible()
        case(page, "C01-14").drag_to(page.locator(".lane[data-room='10'] .end"))
        expect(page.locator(".lane[data-room='10'] [data-case='C01-14']")).to_be_visible()
        expect(page.locator(".orlib-calls")).to_contain_text("C01-14 moves from room 3 to room 10")

        case(page, "C01-05").press("Enter")
        # The card opens a moment before its position arrives, which would overwrite what is typed.
        expect(page.get_by_label("as number")).to_have_value("3")
        page.get_by_label("as number").fill("1")
        page.keyboard.press("Tab")
        page.keyboard.press("Enter")
        expect(page.locator(".orlib-calls")).to_contain_text("C01-05 goes in room 1 next")


def test_an_export_is_asked_about_once_and_another_hospital_starts_afresh(browser, tmp_path):
    def morning(page, day):
        (path := tmp_path / f"{day}.csv").write_text(export([day], until=600 if day == 2 else 470))
        upload(page, path)

    def is_in_use(page, day):
        expect(page.locator(".orlib-files")).to_contain_text(f"{day}.csv is read and in use")
        expect(page.locator(".orlib-files tr", has_text="T1").first).to_contain_text("actual start")
        page.wait_for_timeout(1000)  # The work is saved a moment after it is drawn.

    def second_hospital(page, *answers):
        upload(page, other)
        for answer in answers:
            press(page, answer)
        expect(page.locator(".orlib-files")).to_contain_text("b.csv is read and in use")
        settings = downloaded(page, "Download the settings", tmp_path / "b.toml").read_text()
        go_to(page, "The day")
        # The board shows the booked end until the day has been simulated.
        expect(case(page, "S9-2")).to_have_attribute("title", re.compile("to (?!13:15)"))
        return settings, page.locator(".board .case").evaluate_all("all => all.map(c => c.title)")

    (other := tmp_path / "b.csv").write_text(export([9], PLAIN, ("North 1", "South 2"), 600, 540))
    with served(tmp_path, "workshop") as address, opened(browser, address) as page:
        morning(page, 2)
        question = page.locator(".orlib-files .orlib-card")
        expect(question).to_contain_text("A question about 2.csv")
        expect(question.get_by_role("button", name="Read it again")).to_be_in_viewport()
        page.get_by_label("Dates begin with the").select_option("day")
        press(page, "Read it again")
        is_in_use(page, 2)
        morning(page, 3), is_in_use(page, 3)
        page.reload()
        morning(page, 4), is_in_use(page, 4)
    with served(tmp_path, "workshop") as address, opened(browser, address) as page:
        for day in (5, 6):
            morning(page, day), is_in_use(page, day)
        replaced = second_hospital(page, "It is another hospital: start afresh")
        go_to(page, "Data and settings")
        press(page, "Start afresh")
        press(page, "Drop them")
        expect(page.locator(".orlib-files")).to_contain_text("Cases: the synthetic sample")
        assert second_hospital(page) == replaced


def test_a_workshops_hour_fits_a_projector(browser, tmp_path):
    def assert_in_view(*parts):
        for part in parts:
            expect(page.locator(f"{part}:visible").last).to_be_in_viewport(ratio=0.99)
        assert page.evaluate("document.documentElement.scrollWidth") <= 1024

    with served(tmp_path, "workshop") as address, opened(browser, address, 1024) as page:
        for number in (1, 2, 3):
            expect(page.locator(".orlib-votes")).to_contain_text(f"Question {number}")
            for field, hands in zip(page.get_by_label("Hands").all(), "71", strict=True):
                field.fill(hands)
            page.wait_for_timeout(700)  # Any sooner would count as a double click.
            press(page, "Count the hands")
        expect(page.locator(".orlib-votes")).to_contain_text("After 3 answers")
        assert_in_view(".orlib-votes", ".orlib-slider")

        step_to(page, "One day")
        page.locator(".marks .lit").first.wait_for()
        slider = page.locator(".orlib-oneday .orlib-slider", has_text="Emergencies")
        slider.get_by_role("slider").press("End")
        expect(page.locator(".orlib-schedules")).to_contain_text("Who gains: emergencies")
        assert_in_view(".orlib-slider", ".gains", ".orlib-smallgantt", ".orlib-keeping")
        page.locator(".orlib-keeping").get_by_label("Name").fill("Emergencies first")
        press(page, "Keep this scenario")
        waits = page.locator(".orlib-kept tr", has_text="an emergency's wait")
        expect(waits).to_contain_text("down to")

        step_to(page, "Many days")
        many = page.locator(".orlib-manydays")
        expect(many).to_contain_text("With new priorities")
        expect(many.get_by_label("Days", exact=True)).to_have_value("all")
        many.get_by_label("Days", exact=True).fill("..2026-03-13")
        page.keyboard.press("Enter")
        many.get_by_label("Minutes added to each turnover").fill("-5")
        page.keyboard.press("Enter")
        expect(many).to_contain_text("Simulated on 10 days")
        assert_in_view(".gains", ".orlib-levers")
        many.get_by_label("Name").fill("Faster")
        press(page, "Keep this what-if")
        expect(many.get_by_label("Kept")).to_have_value("Faster")
        report = downloaded(page, "Report", tmp_path / "report.html").read_text("utf-8")
    lead = report.partition("</header>")[0]
    assert "fitted to 3 votes, and then adjusted" in lead and "It lowers overtime" in lead
