"""The values that the public functions return. They show themselves, and give frames and JSON."""
