import re
from html import unescape

import pytest

import orlib
from orlib.present.reports.page import Page
from orlib.present.reports.report import report_html
from tests.builders import hospital

EXPORT = """case,room,planned_start,expected_duration,actual_start,actual_end,deadline,\
surgeon,anaesthetist,pinned,procedure,Patient name,instrument_set
Jansen</script>,1,08:00,60,08:00,10:30,,Dr Quill,Dr Zed,,<img src=x>,Private,Moreau tray
Pietersen,1,09:00,60,,,,Dr Quill,Dr Zed,yes,,Private,Moreau tray
Yilmaz,2,10:00,60,,,,dr quill,,,,Private,Baptiste kit
Urgent Okafor,1,,60,,,10:15,,,,,Private,
"""
NAMES = (
    "Jansen",
    "Pietersen",
    "Yilmaz",
    "Okafor",
    "Quill",
    "quill",
    "Zed",
    "Vos",
    "Moreau",
    "Baptiste",
)


@pytest.fixture
def subjects(tmp_path):
    (path := tmp_path / "Quill's list.csv").write_text(EXPORT)
    settings = hospital(
        rooms={"2": {"anaesthetist": "Dr Vos"}},
        surgeons={"Dr Quill": {"end": "11:00"}},
        instruments={"Moreau tray": {"copies": 1, "reprocessing": 120}},
    )
    day = orlib.view(path, settings, at="10:00", known_ends=True)
    space = orlib.Workspace(path, settings)
    space.pick(at="10:00", room=1)
    space.keep("Quill stays")
    space.accept(anyway=True)
    space.cancel("Yilmaz")
    space.keep("second")
    studies = [
        orlib.study(name, path, settings, jobs=1, names=True) for name in ("kpis", "durations")
    ]
    return [day, orlib.check(day), orlib.options(day, 1), space, studies]


def without_plotly(page):
    return re.sub(r"<script>/\*\*.*?</script>\n<script>", "", page, count=1, flags=re.DOTALL)


def test_unread_columns_never_appear_and_text_stays_text(subjects):
    for subject in subjects:
        page = without_plotly(report_html(subject, anonymise=False))
        assert not re.search("Private|Patient name|<img|Jansen</", page)
        assert f"orlib {orlib.__version__} from {subjects[0].source}" in unescape(page)


def test_the_names_of_a_room_and_a_list_stay_text_in_a_title():
    page = Page("Room <i>", [], [], "<u>.csv", hospital()).html()
    assert "<h1>Room &lt;i&gt; <small>from &lt;u&gt;.csv</small></h1>" in page


def test_anonymise_replaces_every_name_and_no_number(subjects):
    for subject in subjects:
        named, anonymous = (
            without_plotly(report_html(subject, anonymise=a)) for a in (False, True)
        )
        assert [name for name in NAMES if name in anonymous] == []
        assert any(name in named for name in NAMES)
        numbers = (re.findall(r'number">([\d.]+)', page) for page in (named, anonymous))
        assert next(numbers) == next(numbers)


def test_a_report_that_may_name_people_is_marked_above_its_title(subjects):
    for subject in subjects:
        assert re.search("Patient data.*<h1>", report_html(subject, anonymise=False))


def test_a_day_opens_with_what_to_do_and_owns_up_to_a_fallback(subjects):
    page = unescape(without_plotly(report_html(subjects[0], anonymise=False)))
    order = [
        "Make 1 change",
        "Main harm: ",
        'class="board"',
        ">If every length were certain<",
        "Played out, this is",
        "FALLBACK",
        "if nothing is decided.",
        ">Loads<",
        ">Who pays<",
        ">If nothing is decided<",
        "cancellation cost: 100",
    ]
    places = [page.index(text) for text in order]
    assert places == sorted(places)


def test_a_report_has_all_that_its_result_shows(subjects):
    day = subjects[0]
    by_hand = orlib.check(day, {"Yilmaz": "11:00"})
    for result in (orlib.advise(day), orlib.options(day, 1), orlib.solve(day), by_hand):
        page = unescape(report_html(result, anonymise=False))
        lines = [
            line.removeprefix("  - ")
            for line in repr(result).splitlines()
            if line.startswith("  - ")
        ]
        assert lines and [line for line in lines if line not in page] == []


def test_a_replays_report_has_one_total_for_the_day_as_it_went():
    played = orlib.replay(orlib.view(*orlib.sample(), date="2026-03-03", at="hindsight"), "habit")
    page = without_plotly(report_html(played, anonymise=False))
    assert re.findall(r"went, the total was ([\d.]+)\.", page) == [f"{played.total_as_it_went:.2f}"]
    assert "a ceiling" not in page


def test_a_plans_page_says_that_it_shows_only_some_lists():
    plan = orlib.view(*orlib.sample(), date="2026-03-03", at="plan")
    assert "the 8 of 10 lists" in report_html(plan, anonymise=False)


def test_a_terminal_leaves_out_the_heading_of_a_chart():
    found = orlib.study("kpis", *orlib.sample(), jobs=1)
    assert "Week by week" in report_html(found, anonymise=False)
    assert "Week by week" not in repr(found)
