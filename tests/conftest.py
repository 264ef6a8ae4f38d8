import json
from dataclasses import dataclass

import pytest

from orlib.cli.main import main

QUICK_SHARE_OF_SEEDS, LEAST_QUICK_SEEDS = 0.1, 5
LONG_WORK = {"browser", "cluster"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Leave the browsers, the clusters and the later seeds of each sweep to `make test-long`."""
    # The slowest tests go first, so that no core stands idle while the other finishes one of them.
    items.sort(key=lambda item: item.get_closest_marker("long") is None)
    for item in items:
        if LONG_WORK & {*item.fixturenames} or has_a_late_seed(item):
            item.add_marker("long")


def has_a_late_seed(item):
    for mark in item.iter_markers("parametrize"):
        if mark.args[0] == "seed":
            seeds = list(mark.args[1])
            quick = max(LEAST_QUICK_SEEDS, QUICK_SHARE_OF_SEEDS * len(seeds))
            return seeds.index(item.callspec.params["seed"]) >= quick
    return False


@dataclass
class Run:
    status: int
    out: str
    err: str

    @property
    def lines(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The `orlib` command, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as usage:
            status = usage.code
        return Run(status, *capsys.readouterr())

    return run
