"""The code that runs a component inside a Python FMU."""
