"""`design`: from a loop's drawings to its parameters, its limits and a report."""
