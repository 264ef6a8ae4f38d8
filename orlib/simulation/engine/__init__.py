"""The compiled engine, which plays a day as a discrete-event simulation.

The engine knows the shapes that rules and costs can have, but no rule or stakeholder by name.
`records` explains its arrays, and `play` has its main loop.
"""
