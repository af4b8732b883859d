"""One exact permutation test for any kind of difference. docs/omnibus.md defines it.

Samples go in, and a p-value and a list of what differs come out. Read `public` first. `features`
describes the rows without their labels, `scores` weighs the evidence of each permutation, and
`findings` says afterwards what differs, from the scores of `subgroups`. `effects` says by how much.
For many rows, `permutations` moves bins of rows, and `linear` stands in for `kernels`.
"""
