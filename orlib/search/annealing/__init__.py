"""The local search: a good schedule for the department at once."""
