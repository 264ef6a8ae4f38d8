"""Sentences that several studies use."""

from __future__ import annotations

from orlib.errors import plural
from orlib.model.clock import clock
from orlib.model.day import At
from orlib.studies.tally import Coverage

BESIDE_THE_PAPER = (
    "The paper's figures come from other days and other curves, neither published: "
    "they compare in kind, not in value."
)


def covered(coverage: Coverage) -> str:
    text = f"Means are over {plural(coverage.days, 'day')}: {coverage.proven} proven"
    if coverage.days > coverage.proven:
        text += f" and {coverage.days - coverage.proven} with the best found in time"
    if coverage.left_out:
        text += f"; {coverage.left_out} with no schedule within the rules left out"
    return f"{text}."


def seen(at: At) -> str:
    return f"at {clock(at)}, with known ends" if isinstance(at, int) else f"in the {at} view"
