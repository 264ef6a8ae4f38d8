"""Frozen values: cases, the hospital, a view of a day, a schedule. No input or output."""
