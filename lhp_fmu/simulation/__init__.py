"""Runs the FMUs, checks the run and scores it."""
