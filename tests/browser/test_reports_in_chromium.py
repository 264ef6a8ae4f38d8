import pytest

import orlib
from tests.browser.pages import opened
from tests.builders import SAMPLE

pytestmark = pytest.mark.xdist_group("browser")


def a_day(run, path):
    run("report", *SAMPLE, "--date", "2026-03-02", "--at", "12:00", "-o", path)


def many_days(run, path):
    run("report", *SAMPLE, "--date", "all", "--study", "durations", "--jobs", "1", "-o", path)


def a_workshop(run, path):
    space = orlib.Workspace()
    space.keep("<b>x</b>")
    space.accept(anyway=True)
    space.keep("after")
    assert space.survey.question
    space.survey.answer(first=5, second=3)
    orlib.report(space, path)


@pytest.mark.parametrize("write", [a_day, many_days, a_workshop])
@pytest.mark.parametrize("width", [1366, 390])
def test_a_report_draws_its_charts_from_disk(browser, run, tmp_path, write, width):
    write(run, path := tmp_path / "report.html")
    assert path.stat().st_size < 6_000_000
    with opened(browser, path.as_uri(), width) as page:
        page.locator(".chart .main-svg").last.wait_for()
        drawn = page.locator(".chart").evaluate_all(
            "all => all.map(c => c.querySelectorAll('.trace').length)"
        )
        assert len(drawn) >= 3
        assert all(drawn)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.locator("[data-title*='Share'], [aria-label*='Share']").count() == 0
        if write is a_workshop:
            assert "<b>x</b>" in page.locator("main").text_content()
