"""Deciding: advice, the paper's schedules, placing an emergency, risk, and policies in replay."""
