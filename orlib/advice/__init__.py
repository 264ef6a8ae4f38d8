"""Advice on a day, and places for an emergency. Both are found by simulating the day many times."""
