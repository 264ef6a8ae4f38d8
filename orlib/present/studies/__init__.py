"""Each study's sentences and charts, made from the frames and facts that it measured."""
