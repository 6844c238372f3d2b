"""`run`: one co-simulation, checked against SciPy."""
