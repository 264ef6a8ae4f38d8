"""The paper's enumerator: the best schedules for one room."""
