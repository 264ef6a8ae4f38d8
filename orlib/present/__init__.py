"""The layout of results: for the terminal, as HTML, as plots and as reports."""
