"""The shape of the code."""

import ast
import doctest
import inspect
import re
import subprocess
import sys
from collections import Counter
from functools import cached_property

import pytest

import orlib
import orlib.widgets
from orlib.files.columns import BY_NAME
from orlib.scoring.rules import RULES
from orlib.scoring.stakeholders import STAKEHOLDERS
from tests.builders import ROOT


def sources(*folders):
    files = (file for folder in folders for file in (ROOT / folder).rglob("*.py"))
    return {file: ast.parse(file.read_text("utf-8")) for file in files}


def test_each_layer_imports_only_from_those_below_it():
    code = "from importlinter.cli import lint_imports; exit(lint_imports(no_cache=True))"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_searches_engine_plots_and_sliders_know_no_stakeholder_or_rule_by_name():
    names = {*STAKEHOLDERS, *RULES} - set(BY_NAME)  # Some are columns too.
    trees = sources("orlib/search", "orlib/simulation", "orlib/present/plots", "widgets")
    named = [
        (file.name, node.value)
        for file, tree in trees.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and node.value in names
    ]
    forms = "settings.py", "levers.py"  # These name tables of the hospital file.
    results = "forecast.py", "outlook.py"  # These have a column for recovery's beds.
    assert [(file, name) for file, name in named if file not in forms + results] == []


def test_a_class_name_has_one_meaning():
    classes = (node for tree in sources("orlib").values() for node in tree.body)
    counts = Counter(node.name for node in classes if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1 and name[0] != "_"] == []


def public_things():
    things = {
        name: getattr(module, name) for module in (orlib, orlib.widgets) for name in module.__all__
    }
    for owner in [thing for thing in things.values() if inspect.isclass(thing)]:
        for base in (base for base in owner.__mro__ if base.__module__.startswith("orlib")):
            for name, member in vars(base).items():
                is_code = isinstance(
                    member, property | cached_property | classmethod
                ) or inspect.isfunction(member)
                if is_code and not name.startswith(("_", "model_")):
                    things[f"{base.__name__}.{name}"] = getattr(base, name)
    return things


def test_every_public_name_is_documented():
    assert [name for name, thing in public_things().items() if not inspect.getdoc(thing)] == []


def test_every_public_function_describes_its_parameters():
    missing = []
    for name, thing in public_things().items():
        if inspect.isfunction(thing) or inspect.ismethod(thing):
            section = inspect.getdoc(thing).partition("Parameters\n----------\n")[2]
            entries = " ".join(re.findall(r"^\S.*", section.partition("\n---")[0], re.M))
            wanted = inspect.signature(thing).parameters.keys() - {"self"}
            missing += [(name, each) for each in wanted - {*re.findall(r"\w+", entries)}]
    assert missing == []


@pytest.mark.parametrize(
    "name", [name for name in orlib.__all__ if ">>>" in getattr(orlib, name).__doc__]
)
def test_an_example_in_a_docstring_runs(name):
    given = {"orlib": orlib, "day": orlib.view(*orlib.sample(), date="2026-03-02", at="10:00")}
    example, *_ = doctest.DocTestFinder().find(getattr(orlib, name), name, globs=given)
    assert doctest.DocTestRunner().run(example).failed == 0
