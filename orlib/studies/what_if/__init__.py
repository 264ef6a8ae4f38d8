"""Replaying past days under other settings, with the same cases and the same random delays."""
