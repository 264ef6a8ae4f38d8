"""A name is planted in every place that takes text, and no output over many days may have it."""

import datetime as dt
import re
from pathlib import Path

import pytest

import orlib
from orlib.present.reports.report import report_html
from orlib.studies.study import STUDIES
from orlib.studies.unnamed import Unnamed, without_quotes
from tests.builders import case, hospital

PATIENTS = "Jansen|Yilmaz|Nakamura|Oyelaran|Private|7654321"
STAFF = "Quill|Okafor|Zedd|Vosloo|Moreau|Baptiste|Lindqvist|Ferreira|Abernathy"
HOSPITAL = """
day = { open = "08:00", close = "12:00", queues = ["Quill add-ons"] }
rooms.1 = { anaesthetist = "Dr Vosloo", specialties = ["Quill firm"] }
rooms."Okafor's room".specialties = ["Eye"]
surgeons."Dr Quill".end = "18:00"
instruments."Moreau tray" = { copies = 1, reprocessing = 10 }
delays.turnover_factors."Okafor's room" = 1.2
"""
SCENARIOS = """
["Quill starts late"]
surgeons."dr quill".start = "09:00"
surgeons.Lindqvist.start = "09:00"
["Dr Quill starts late"]
rooms.1.anaesthetist = "Ferreira"
["Another Moreau tray"]
instruments."Moreau tray".copies = 2
instruments.Abernathy = { copies = 2, reprocessing = 5 }
["no room for okafor"]
emergency_room = "1"
"""
HEADER = (
    "case,date,room,planned_room,planned_start,expected_duration,actual_start,actual_end,surgeon,"
    "anaesthetist,instrument_set,procedure,specialty,site,Patient name"
)
CASES = (
    "Jansen {n},{date},1,1,08:00,60,08:05,09:{n}0,Dr Quill,,Moreau tray,Hip (Quill),Quill firm",
    "Yilmaz {n},{date},1,Quill add-ons,10:00,60,10:05,11:00,DR QUILL,,Moreau tray,Hip,Quill firm",
    '7654321,{date},Okafor\'s room,,08:00,90,08:00,12:30,"Okafor, N",Zedd,Baptiste kit,Eye,Eye',
)
READING = "Quill's list.csv", "--hospital", "Okafor.toml", "--skip-bad-rows"


def named(text, names=f"{PATIENTS}|{STAFF}"):
    return set(re.findall(names, text, re.IGNORECASE))


def page(path):
    """A report with the data of its charts, but without plotly's code."""
    return re.sub(r"(?s)<script>/\*\*.*?</script>", "", Path(path).read_text("utf-8"), count=1)


@pytest.fixture
def planted(run):
    rows = [
        f"{row.format(n=n % 6, date=dt.date(2026, 3, 2 + n))},Zedd wing,Private"
        for n in range(9)
        for row in CASES
    ]
    rows.append('Oyelaran,2026-03-02,1,1,"ask ""Mrs"" Nakamura",60' + "," * 9)
    Path(READING[0]).write_text("\n".join([HEADER, *rows]))
    Path("Okafor.toml").write_text(HOSPITAL)
    Path("Quill.toml").write_text(SCENARIOS)


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_names_nobody(planted, run, name):
    more = {
        "what-if": ("--scenarios", "Quill.toml"),
        "policies": ("--policy", "habit", "--date", "..2026-03-03"),
        **dict.fromkeys(("kpis", "durations", "forecasts", "staffing"), ()),
    }.get(name, ("--date", "..2026-03-03"))
    asked = "study", name, *READING, *more, "--jobs", 1, "--folder", "kept"
    shown, as_json = run(*asked, "-o", "r.html"), run(*asked, "--json")
    assert (shown.status, as_json.status) == (0, 0), shown.err
    assert not named(f"{shown} {as_json} {page('r.html')}")
    assert "Skipped 1 bad row" in shown.err and "Patient data" not in page("r.html")


def test_staff_are_named_when_asked_for_and_frames_keep_their_names(planted, run):
    asked = "report", *READING, "--date", "all", "--study", "what-if", "--jobs", 1, "-o", "r.html"
    asked += "--scenarios", "Quill.toml"
    assert not named(f"{run(*asked)} {page('r.html')}")
    assert "surgeon-1 starts late" in page("r.html") and "set-1" in page("r.html")
    run(*asked, "--names")
    assert named(page("r.html")) >= {"Quill", "Vosloo", "Moreau", "Ferreira", "Lindqvist"}
    assert "Patient data" in page("r.html")
    assert run(*asked, "--names", "--anonymise").status == 2

    cases = orlib.read_cases(READING[0], skip_bad_rows=True)
    hidden, shown = (
        orlib.study("what-if", cases, "Okafor.toml", scenarios="Quill.toml", jobs=1, names=names)
        for names in (False, True)
    )
    assert hidden.to_frame().equals(shown.to_frame())
    assert hidden.to_frame()["scenario"][0] == "Quill starts late"
    assert not named(f"{hidden} {hidden._repr_html_()} {hidden.assumed} {hidden.plots}")
    # Two scenarios whose names differ only in how they name a surgeon keep their own figures.
    assert [text.partition("): ")[2] for text in hidden.summary[:3]] == [
        text.partition("): ")[2] for text in shown.summary[:3]
    ]
    assert not named(report_html(shown, anonymise=True).partition("<script>")[0])


@pytest.mark.parametrize("flags", [(), ("--anonymise",)])
def test_a_day_that_fails_names_nobody(planted, run, monkeypatch, flags):
    def view(past, *arguments, view=orlib.studies.past_day.PastDay.view):
        if past.date.day == 3:
            raise KeyError([(c.id, c.surgeon, c.instrument_set) for c in past.cases])
        return view(past, *arguments)

    monkeypatch.setattr("orlib.studies.past_day.PastDay.view", view)
    done = run("study", "kpis", *READING, "--jobs", 1, "--json", "-o", "r.html", *flags)
    assert "2026-03-03 failed" in done.err and not named(str(done))
    assert "8 of 9 days" in page("r.html") and not named(page("r.html"))
    assert list(done.lines[0]["failures"]) == ["2026-03-03"]
    replayed = run("replay", *READING, "--date", "all", "--jobs", 1)
    assert "2026-03-03 failed" in replayed.err and not named(replayed.err)


def test_a_surgeon_has_one_number_in_a_study_and_in_the_report_on_any_day(run):
    Path("list.csv").write_text(
        "date,room,planned_start,expected_duration,actual_start,actual_end,surgeon\n"
        "2026-03-02,1,08:00,60,08:00,09:00,Dr Quill\n2026-03-03,1,08:00,60,08:00,09:00,Dr Okafor\n"
    )
    (line,) = run("study", "kpis", "list.csv", "--date", "2026-03-03", "--jobs", 1, "--json").lines
    assert named(str(line), r"surgeon-\d") == {"surgeon-2"}
    day = "--date", "2026-03-03", "--at", "hindsight"
    run("report", "list.csv", *day, "--anonymise", "-o", "r.html")
    assert named(page("r.html"), r"surgeon-\d") == {"surgeon-2"}


def test_anonymise_covers_every_stream(planted, run):
    one_day = "report", *READING, "--date", "2026-03-02", "--at", "plan", "-o", "r.html"
    what_if = "study", "what-if", *READING, "--scenarios", "Quill.toml", "--jobs", 1
    assert named(run(*one_day).err) >= {"Baptiste", "Nakamura", "Yilmaz"}
    assert not named(str(run(*one_day, "--anonymise")), f"{PATIENTS}|Baptiste|Quill's")
    for flags in ((), ("--json",)):
        done = run(*what_if, "--anonymise", *flags)
        assert "scenario 4" in done.out and "starts late" not in done.out
        assert not named(str(done)) and "from the case list" in done.err
    assert run("study", "staffing", "--anonymise", "-o", "h.toml").status == 2


@pytest.mark.parametrize(
    ("file", "text", "place"),
    [
        (READING[0], f"{HEADER}\nJansen,2026-03-02,1,1,ask Nakamura,60{',' * 9}", "row 2"),
        ("Okafor.toml", 'surgeons."Dr. Quill".end = "Yilmaz"', "the hospital file: surgeons"),
        ("Quill.toml", '["Jansen"]\ninstruments.Abernathy.copies = -1', "scenarios"),
    ],
)
def test_anonymise_covers_errors(planted, run, file, text, place):
    Path(file).write_text(text)
    asked = "study", "what-if", *READING[:3], "--scenarios", "Quill.toml"
    asked += READING[3:] * (file != READING[0])
    assert named(run(*asked).err.partition("orlib: ")[2])
    done = run(*asked, "--anonymise")
    assert (done.status, named(done.err)) == (2, set())
    assert place in done.err and "leave out --anonymise" in done.err


def test_anonymise_covers_a_traceback(planted, run, monkeypatch):
    monkeypatch.setattr(orlib, "study", lambda _, cases, *a, **k: {}[cases.in_minutes["case"][0]])
    done = run("study", "kpis", *READING, "--anonymise")
    assert (done.status, "KeyError" in done.err, named(done.err)) == (3, True, set())


def test_words_and_numbers_that_are_no_names_stay():
    cases = [
        case("2026", surgeon="Dr Day; 李明", instrument_set="Hip", specialty="Hip"),
        case("120", surgeon="S3", anaesthetist="A"),
    ]
    unnamed = Unnamed(orlib.CaseList.of(cases), hospital())
    for text in ("A Hip room, 120 minutes longer", "cases 2026.csv"):
        assert unnamed.title(text) == text
    assert unnamed.title("S3, 李明 and day") == "surgeon-3, surgeon-2 and surgeon-1"
    assert (
        unnamed.message("A day on 2026-03-02 has 120 (row 120) with Day")
        == "A day on 2026-03-02 has a case (row 120) with surgeon-1"
    )
    assert without_quotes('"Urgent", "25:61" and "Bo Li"') == '"Urgent", "25:61" and "..."'
