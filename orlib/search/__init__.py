"""The searches for the best schedule, and the numeric form of a day that they share.

`room` finds the options for one room. `optimum` finds the department's optimum, with `annealing`,
`bounding` and `program`. `docs/methods/searches.md` explains the methods.
"""
