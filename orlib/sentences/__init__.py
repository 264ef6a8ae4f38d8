"""The sentences that results hold and the JSON prints. Their layout is in `present`."""
