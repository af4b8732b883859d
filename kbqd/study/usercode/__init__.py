"""Finds users' functions, binds and copies their arguments, seeds them, and tells versions apart.

Read `binding` first, then `loading`. `fingerprints` rests on `modules`, `syntax` and `staleness`,
and `data_files` sees what no fingerprint can.
"""
