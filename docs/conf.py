"""Sphinx's settings. Nothing is fetched, neither to build the site nor to read it."""

project = html_title = "orlib"
extensions = ["myst_parser"]
myst_heading_anchors = 3
smartquotes = False  # A reader may copy quoted TOML, which needs straight quotes.
exclude_patterns = ["README.md", "_build"]
html_theme = "furo"
html_show_copyright = html_copy_source = False
