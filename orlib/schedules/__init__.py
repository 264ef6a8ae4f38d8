"""The paper's schedules: the standing one, a room's options, and the department's optimum."""
