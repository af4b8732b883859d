"""Finds users' functions, and tells their versions apart.

A dotted name or a function goes in, and a callable and its fingerprint come out. Read `loading`
first, then `fingerprints`, which rests on `modules`, `syntax` and `staleness`.
"""
