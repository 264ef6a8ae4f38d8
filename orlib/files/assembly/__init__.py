"""From columns of values to cases: the defaults, midnight, and what must hold across a row."""
