"""Fitting a hospital's settings to its past days."""
