"""The rules and the penalties, which alone define what is allowed and what it costs."""
