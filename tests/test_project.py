"""The project around the code: its environment, notebooks and wheel."""

import json
import re
import shutil
import subprocess
import sys
import tomllib
import zipfile

import nbformat
import pytest
import yaml
from nbclient import NotebookClient

from tests.builders import ROOT, SAMPLE

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_the_conda_environment_has_the_projects_dependencies():
    *from_conda, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    renamed = {"jupyter_server>=2.20": "jupyter-server>=2.20", "python-tzdata": "tzdata"}
    listed = {renamed.get(name, name) for name in (*from_conda, *from_pip["pip"])}
    python = f"python{PROJECT['project']['requires-python']}"
    assert listed == {python, *PROJECT["project"]["dependencies"], "pip", "."}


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
        (["options", *SAMPLE, "--date=2026-03-02", "--at=10:00", "--room=3", "--json"], "options"),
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
