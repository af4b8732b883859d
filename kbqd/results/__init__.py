"""What a study stores, and what is made from it.

`store` has the files, `rates` counts their decisions, `analysis` asks questions of the rates, and
`tables` prints them. Read `store.folder` first. Nothing here simulates, so a results folder can be
read without the code that made it.
"""
