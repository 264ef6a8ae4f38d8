"""The sentences that results hold and that the JSON prints. They are laid out in `present`."""
