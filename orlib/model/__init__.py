"""Frozen values for cases, settings, a view of a day and a schedule. Nothing here uses files."""
