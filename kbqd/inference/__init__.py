"""The KBQD tests as users call them: samples and options go in, and a result comes out.

Read `ksample` first. `calibration` computes the null distribution, `selection` chooses h by
simulation, and `omnibus` is kbqd's own test.
"""
