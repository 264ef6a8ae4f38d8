"""Results as a person reads them: the same blocks in a terminal, a notebook and a report."""
