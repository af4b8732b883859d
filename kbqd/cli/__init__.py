"""The `kbqd` command: arguments go in, and messages, files and an exit code come out.

Read `main` first, and `arguments` for the flags. Each command has a module of its name, which calls
the library and words the result.
"""
