"""The project around the code: its environment, notebooks and wheel."""

import json
import re
import shutil
import subprocess
import sys
import tomllib
import warnings
import zipfile
from itertools import chain

import nbformat
import pytest
import yaml
from nbclient import NotebookClient
from packaging.requirements import Requirement

from tests.builders import ROOT, SAMPLE

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_the_conda_environment_has_the_projects_dependencies():
    *from_conda, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    renamed = {"jupyter_server>=2.20": "jupyter-server>=2.20", "python-tzdata": "tzdata"}
    listed = {renamed.get(name, name) for name in (*from_conda, *from_pip["pip"])}
    python = f"python{PROJECT['project']['requires-python']}"
    assert listed == {python, *PROJECT["project"]["dependencies"], "pip", "."}


def test_the_constraints_pin_every_dependency_within_its_range():
    pins = list(map(Requirement, (ROOT / "constraints.txt").read_text().splitlines()))
    assert not [pin for pin in pins if pin.url]
    extras = PROJECT["project"]["optional-dependencies"].values()
    for wanted in map(Requirement, chain(PROJECT["project"]["dependencies"], *extras)):
        versions = [
            str(pin.specifier).removeprefix("==") for pin in pins if pin.name == wanted.name
        ]
        assert versions and all(map(wanted.specifier.contains, versions)), wanted


def test_a_deprecation_warning_about_our_own_call_is_an_error():
    with pytest.raises(DeprecationWarning):
        warnings.warn_explicit("old", DeprecationWarning, "table.py", 1, "orlib.files.table")


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda p: p.stem)
@pytest.mark.long
def test_a_notebook_runs(path, tmp_path):
    notebook = nbformat.read(path, 4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = json.dumps([notebook.cells, notebook.metadata])
    assert "output_type" in shown
    assert "That did not work" not in shown
    figures = [
        out.get("data", {}).get("application/vnd.plotly.v1+json")
        for cell in notebook.cells
        for out in cell.get("outputs", [])
    ]
    assert not any(figure["config"]["showSendToCloud"] for figure in figures if figure)


def test_the_wheel_holds_every_file_of_the_packages(tmp_path):
    folders = ["orlib", "data", "notebooks", "widgets"]
    unwanted = shutil.ignore_patterns("__pycache__", ".*")
    for name in folders:
        shutil.copytree(ROOT / name, tmp_path / name, ignore=unwanted)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, tmp_path)
    files = [
        path.relative_to(tmp_path) for name in folders for path in (tmp_path / name).rglob("*.*")
    ]
    wanted = {f"orlib/{path.as_posix().removeprefix('orlib/')}" for path in files}
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("dist/*.whl")
    missing = wanted - set(zipfile.ZipFile(wheel).namelist())
    assert not {name for name in missing if not re.search(r"notebooks/.*\.(html|json)", name)}


@pytest.mark.parametrize(
    ("arguments", "printed"),
    [
        (["--help"], "usage: orlib"),
        (["check", *SAMPLE, "--date", "2026-03-02", "--at", "10:00"], "2026-03-02 at 10:00"),
        (
            [
                "options",
                *SAMPLE,
                "--date=2026-03-02",
                "--at=10:00",
                "--room=3",
                "--certain",
                "--json",
            ],
            "options",
        ),
    ],
    ids=["help", "check", "options"],
)
def test_a_quick_command_loads_neither_solver_nor_engine_nor_widgets(arguments, printed):
    code = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules));"
        f"from orlib.cli.main import main; main({arguments})"
    )
    lines = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    answer, modules = lines.strip().rsplit("\n", 1)
    assert printed in answer
    heavy = {"cvxpy", "pyscipopt", "numba", "scipy", "plotly", "ipywidgets"}
    assert not set(modules.split()) & heavy
