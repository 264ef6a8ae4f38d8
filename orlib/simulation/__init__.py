"""Simulating a day: the engine that plays it, and the lengths, delays and arrivals it is given."""
