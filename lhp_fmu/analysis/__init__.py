"""What the plant does at rest: the operating map and the linear model."""
