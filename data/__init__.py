"""The synthetic sample: 27 days of 10 rooms, and their hospital."""
