"""Reading the text of cells as values."""
