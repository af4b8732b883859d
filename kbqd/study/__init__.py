"""Simulation studies: from a config to stored decisions, and from those to tables."""
