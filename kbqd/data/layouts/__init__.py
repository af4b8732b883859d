"""From the ways in which users give groups, to one `Layout`.

Read `in_memory` for a Python call, and `in_files` for the command.
"""
