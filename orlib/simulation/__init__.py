"""Playing a day: the engine, and the lengths and delays that it draws."""
