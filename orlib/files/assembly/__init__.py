"""Assembling columns of values into cases: defaults, times past midnight, and checks of a row."""
