"""The `kbqd` command."""
