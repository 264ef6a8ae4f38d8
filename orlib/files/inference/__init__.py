"""Telling from its values what a column is, where the headers do not say."""
