"""Each study's sentences and charts, from the frames and facts that it measured."""
