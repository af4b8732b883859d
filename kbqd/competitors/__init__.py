"""Rival tests."""
