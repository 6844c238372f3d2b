"""`calibrate`: a plant's parameters, fitted to measurements."""
