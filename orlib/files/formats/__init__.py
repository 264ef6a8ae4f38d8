"""Turning a file's bytes into a table of text."""
