"""Runs the `orlib` command for `python -m orlib`."""

from orlib.cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
