"""The one bridge between kbqd's tests and its studies: those tests, as a plug-in.

Read `plugin` first, for their names and settings. The `runner` computes their `procedures` with the
work that they share, and the `presenter` tells tables and figures how to show them.
"""
