"""Judges the paper's claims against stored results.

Rates and configs/claims.yaml go in, and a verdict on each claim comes out. Read `rule` first, then
`claims`. `evidence` selects the rates, `measures` estimates a quantity from them, and `judging`
gathers everything for the page.
"""
