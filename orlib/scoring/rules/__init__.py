"""What is allowed: one file for each rule, and the one list of them."""

from orlib.scoring.rule import Rule
from orlib.scoring.rules import (
    anaesthetist,
    deadline,
    holding,
    hours,
    instruments,
    radiology,
    ready,
    recovery,
    room,
    surgeon,
)

_FILES = (
    hours,
    ready,
    deadline,
    room,
    anaesthetist,
    surgeon,
    holding,
    recovery,
    radiology,
    instruments,
)
RULES: dict[str, Rule] = {file.RULE.name: file.RULE for file in _FILES}
