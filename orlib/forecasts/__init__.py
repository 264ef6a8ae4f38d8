"""How a day will likely go, and the risks of a schedule."""
