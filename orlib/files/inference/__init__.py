"""Telling from its values what a column is, where its header does not say."""
