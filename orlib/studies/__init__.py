"""Studies of many days: the paper's experiments, and others that go beyond it."""
