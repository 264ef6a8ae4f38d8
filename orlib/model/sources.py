"""Where each setting came from: it was measured, guessed or typed, or it is the default."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from orlib.model.hospital import Hospital, guesses_in

SettingSource = Literal["measured", "guessed", "typed", "default"]


def source_of(hospital: Hospital, path: Sequence[str]) -> SettingSource:
    """Return where the setting at a path such as `("day", "close")` came from."""
    return "guessed" if ".".join(path) in guesses_in(hospital) else "typed"
