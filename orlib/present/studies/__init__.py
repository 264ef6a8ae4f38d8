"""Each study's sentences and charts, made from the frames and facts that it measured.

`study.told` finds a study's module by the study's name, and calls its `words` function.
"""
