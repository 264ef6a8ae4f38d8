"""What the public calls return: values that show themselves and convert to frames and JSON."""
