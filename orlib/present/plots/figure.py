"""The plotly figure that users are given. No other module imports the plotly figure classes."""

from __future__ import annotations

from typing import Any

import plotly.graph_objects as go

from orlib.present.plots.theme import CONFIG, Spec


def _with_config(options: dict[str, Any]) -> dict[str, Any]:
    """Return a method's options with orlib's `CONFIG` as the default for their `config`."""
    return options | {"config": CONFIG | (options.get("config") or {})}


class Figure(go.Figure):  # type: ignore[misc]
    """A plotly figure whose toolbar lacks the button that uploads the chart's data."""

    @classmethod
    def of(cls, spec: Spec) -> Figure:
        """Return a chart's dictionary as a figure on a white background."""
        layout = spec["layout"] | {"template": "none", "paper_bgcolor": "white"}
        return cls(data=spec["data"], layout=layout)

    def show(self, *args: Any, **options: Any) -> None:
        super().show(*args, **_with_config(options))

    def to_html(self, *args: Any, **options: Any) -> Any:
        return super().to_html(*args, **_with_config(options))

    def write_html(self, *args: Any, **options: Any) -> None:
        super().write_html(*args, **_with_config(options))

    def _repr_mimebundle_(self, *args: Any, **options: Any) -> Any:
        return super()._repr_mimebundle_(*args, **_with_config(options))

    def _ipython_display_(self) -> None:
        self.show()
