"""Co-simulation, reference solves, scores, calibration and reports."""
