"""A Lagrangian lower bound on the total, and the starts and cancellations that it prunes.

Rooms depend on each other mainly through the units that they share. The bound drops the units'
capacities, and charges a price for each minute of each unit instead. Each room can then be solved
alone, and the prices are adjusted to raise the bound (`relaxation`). Any choice that would lift the
bound to the incumbent's total is pruned (`reduction`).
"""
