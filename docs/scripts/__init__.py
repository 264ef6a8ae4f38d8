"""What makes the manual's generated pages, its pictures and its export."""
