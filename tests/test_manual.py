"""The manual: every example runs, what it shows is printed, and its references are current."""

import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import textwrap
import tomllib
from contextlib import ExitStack

import pytest

import orlib
from docs.scripts import export, references
from orlib.cli.main import main
from orlib.studies.replays.policies import POLICIES
from orlib.studies.study import STUDIES
from tests.browser.pages import served
from tests.builders import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
RECIPES = ROOT / "docs" / "developing.md"


def blocks(page):
    found = re.findall(r"^ *```(\w+)\n(.*?)^ *```", page.read_text("utf-8"), re.M | re.S)
    return [(kind, textwrap.dedent(body)) for kind, body in found]


def is_shown_in(printed, shown):
    """Three dots stand for anything, and lines may be wrapped or left out."""
    parts = [" ".join(part.split()) for part in re.split(r"\.\.\.|\n", shown)]
    return re.search(".*".join(map(re.escape, filter(None, parts))), " ".join(printed.split()))


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


def run(line, folder, running):
    program, *arguments = shlex.split(line)
    if program == "dask":
        process = subprocess.Popen([sys.executable, "-m", "dask", *arguments])
        running.callback(process.wait, 60)
        running.callback(process.terminate)
    elif arguments[0] in ("lab", "workshop"):
        with served(folder, *arguments) as address:
            assert address.startswith("http://127.0.0.1"), line
    else:
        assert program == "orlib"
        try:
            status = main(arguments)
        except SystemExit as stop:
            status = stop.code
        # A replay's status also tells of the days that it played.
        assert status in ((0, 1) if arguments[0] == "replay" else (0,)), line


@pytest.mark.long
@pytest.mark.parametrize(
    "page",
    [p for p in PAGES if p != RECIPES and {"sh", "python"} & dict(blocks(p)).keys()],
    ids=lambda page: page.stem,
)
def test_a_pages_examples_run_and_print_what_it_shows(page, tmp_path, monkeypatch, capfd):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    names, port = {}, free_port()
    with ExitStack() as running:
        for kind, body in blocks(page):
            if kind == "text":
                printed = "".join(capfd.readouterr())
                assert is_shown_in(printed, body), printed
            elif kind == "python":
                exec(body, names)
            elif kind == "toml" and page.stem == "ask-what-if":
                orlib.study("what-if", scenarios=tomllib.loads(body), dates="2026-03-02", jobs=1)
            elif kind == "toml":
                orlib.Hospital.from_dict(tomllib.loads(body))
            elif kind == "sh":
                capfd.readouterr()
                for line in body.replace("8786", port).splitlines():
                    run(line, tmp_path, running)


def test_the_recipes_add_a_stakeholder_and_a_rule(tmp_path):
    shutil.copytree(ROOT / "orlib", copy := tmp_path / "orlib")
    shutil.copytree(ROOT / "data", copy / "data")
    files = iter(re.findall(r"`orlib/(scoring/\w+/\w+\.py)`:", RECIPES.read_text("utf-8")))
    for kind, body in blocks(RECIPES):
        if kind == "python":
            (copy / next(files)).write_text(body, "utf-8")
        for hunk in body.strip("\n").split("\n\n") if kind == "diff" else ():
            lines, settings = hunk.splitlines(), copy / "model" / "hospital.py"
            old = "\n".join(line[1:] for line in lines if line[0] == " ")
            new = "\n".join(line[1:] for line in lines)
            settings.write_text(settings.read_text("utf-8").replace(old, new, 1), "utf-8")
    code = """if True:
        import orlib
        cases, hospital = orlib.sample()
        robot = {"procedures": cases.in_minutes["procedure"].unique().to_list()}
        hospital = hospital.replace(robot=robot, idle_surgeons={"penalty": {0: 1}})
        found = orlib.check(orlib.view(cases, hospital, date=cases.dates[0], at="plan"))
        assert found.violations["robot"] and found.penalties["idle_surgeons"]
    """
    subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        check=True,
    )


def test_the_references_and_the_export_are_as_the_code_makes_them():
    for path, text in references.pages().items():
        assert path.read_text("utf-8") == text, "run make references"
    assert (ROOT / "data" / "export.csv").read_text("utf-8") == export.export()


def test_every_setting_has_its_meaning():
    assert not re.findall(r".*\|  \|$", "\n".join(references.settings()), re.M)


def test_the_manual_names_every_study_and_policy():
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    assert not [name for name in (*STUDIES, *POLICIES) if f"`{name}`" not in manual]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_page_links_to_what_exists(page):
    links = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))
    assert not [link for link in links if not (page.parent / link).exists()]
