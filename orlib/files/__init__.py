"""Reading and writing case lists and hospital files."""
