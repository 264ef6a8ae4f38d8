"""Charts as plain plotly dictionaries, which are far quicker to build than plotly figures."""
