"""Simulated annealing, which finds a good schedule for the whole department quickly.

`layout` explains the arrays that it works on, and `iterations` has the algorithm.
"""
