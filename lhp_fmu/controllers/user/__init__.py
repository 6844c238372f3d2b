"""Adapters for guests. A guest is a controller that the user brings: Python code, matrices or an FMU."""
