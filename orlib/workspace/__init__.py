"""The workbench's state, as plain Python: whatever a click does, a call here does."""
