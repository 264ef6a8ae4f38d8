"""The one hook through which a result gets its wording and layout."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from orlib.present.presenter import Presenter


def presenter() -> type[Presenter]:
    from orlib.present.presenter import Presenter

    return Presenter


class Shown:
    """A result that shows itself, as text and in a notebook."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return presenter().text(self)

    def _repr_html_(self) -> str:
        return presenter().html(self)


@dataclass(frozen=True)
class Chart:
    """Drawn only where charts can be seen."""

    make: Callable[[], dict[str, Any]]
