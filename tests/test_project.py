"""The project around the code: its environment, notebooks, docs and wheel."""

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

import orlib
from orlib.advice.policies import POLICIES
from orlib.files.columns import COLUMNS
from orlib.studies.public import STUDIES
from tests.builders import ROOT, SAMPLE

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())


def test_the_conda_environment_has_the_projects_dependencies():
    python, _, pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert python == f"python{PROJECT['project']['requires-python']}"
    assert pip["pip"] == [*PROJECT["project"]["dependencies"], "-e ."]


@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda p: p.stem)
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


def test_options_imports_neither_the_solver_nor_the_widgets():
    arguments = [
        "options",
        *SAMPLE,
        "--date",
        "2026-03-02",
        "--at",
        "10:00",
        "--room",
        "3",
        "--json",
    ]
    code = f"import sys; from orlib.cli.main import main; main({arguments}); print(*sys.modules)"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    modules = set(printed.splitlines()[-1].split())
    assert "orlib.search.room.enumerator" in modules
    assert not modules & {"cvxpy", "pyscipopt", "numba", "scipy", "plotly", "ipywidgets"}


def test_the_docs_list_each_column_as_it_is_declared():
    page = (ROOT / "docs" / "files.md").read_text("utf-8")
    for column in COLUMNS:
        assert f"| `{column.name}` | {column.kind} | {column.meaning} | {column.blank} |" in page


def test_the_docs_name_all_that_is_public():
    docs = "".join(path.read_text("utf-8") for path in ROOT.glob("docs/*.md"))
    assert not [name for name in (*orlib.__all__, *STUDIES, *POLICIES) if f"`{name}" not in docs]


def test_the_docs_link_to_what_exists():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        links = re.findall(r"\]\(([^)#]+)", page.read_text("utf-8"))
        assert not [link for link in links if not (page.parent / link).exists()], page
