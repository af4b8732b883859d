"""Kernel-based quadratic distance tests of Markatou and Saraceno, and their simulation study."""
