"""Runs a system's FMUs, once or as a Monte Carlo study, and scores and judges each run."""
