"""The rules and the penalties: the one definition of what is allowed and what it costs."""
