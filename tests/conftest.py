import json
import os
from dataclasses import dataclass

import pytest

from orlib.cli.main import main

QUICK_SHARE_OF_SEEDS, LEAST_QUICK_SEEDS = 0.1, 5
MOST_SEEDS = 30
LONG_WORK = {"browser", "cluster"}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Leave the browsers, the clusters and the later seeds of each sweep to `make test-long`."""
    if not os.environ.get("ORLIB_ALL_SEEDS"):
        items[:] = (item for item in items if seed_number(item)[0] < MOST_SEEDS)
    # The slowest tests go first, so that no core stands idle while the other finishes one of them.
    items.sort(key=lambda item: item.get_closest_marker("long") is None)
    for item in items:
        number, count = seed_number(item)
        is_late = number >= max(LEAST_QUICK_SEEDS, QUICK_SHARE_OF_SEEDS * min(count, MOST_SEEDS))
        if LONG_WORK & {*item.fixturenames} or is_late:
            item.add_marker("long")


def seed_number(item):
    """Which of its sweep's seeds a test has, and how many the sweep has."""
    for mark in item.iter_markers("parametrize"):
        if mark.args[0] == "seed":
            seeds = list(mark.args[1])
            return seeds.index(item.callspec.params["seed"]), len(seeds)
    return 0, 0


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
