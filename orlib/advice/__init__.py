"""Advice on a day, places for an emergency, and a schedule's risk, all found by simulation."""
