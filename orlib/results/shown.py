"""How a result shows itself. This is the only place where results import from `present`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


class Shown:
    """A result that shows itself, as text in a terminal and as HTML in a notebook."""

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints."""
        raise NotImplementedError

    def __repr__(self) -> str:
        from orlib.present.results import result_as_text

        return result_as_text(self)

    def _repr_html_(self) -> str:
        from orlib.present.results import result_as_html

        return result_as_html(self)


@dataclass(frozen=True)
class Chart:
    """A chart that is only made when it can be seen, since a terminal cannot show one."""

    make: Callable[[], dict[str, Any]]

    def figure(self) -> Any:
        """Return the chart as a plotly figure."""
        from orlib.present.plots.plot import as_figure

        return as_figure(self.make())
