"""Steady states of a plant at many operating points at once, and its linear model there."""
