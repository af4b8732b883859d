"""From a call or a command line to a checked `Study`.

Read `builder` first. It takes plain keys, which `from_python` makes of a call's arguments and
`compose` of YAML files. `assignment` says which function each key is meant for.
"""
