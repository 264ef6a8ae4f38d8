"""The `orlib` command."""
