"""The paper's enumerator, which finds the best schedules for one room."""
