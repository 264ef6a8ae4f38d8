"""Named sets of priorities."""

from orlib.model.hospital import Priorities

_PAPER = Priorities().model_dump()
PRESETS = {
    "paper": _PAPER,
    "equal": dict.fromkeys(_PAPER, 1),
    "patient first": dict.fromkeys(_PAPER, 0.1) | {"patient": 1, "ward": 0.5},
    "staff first": dict.fromkeys(_PAPER, 1) | {"patient": 0.03, "ward": 0.1},
}
