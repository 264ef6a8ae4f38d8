"""Lower bounds on the total, and the starts and orders that they rule out."""
