"""The workbench's state as plain Python, so that code can do whatever a click does."""
