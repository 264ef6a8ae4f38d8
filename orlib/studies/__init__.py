"""Many days: the paper's experiments, and those that go past it."""
