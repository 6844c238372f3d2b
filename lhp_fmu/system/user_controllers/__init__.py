"""Finds out what a user's controller is and needs: a Python file, a Python object, or an FMU from another tool."""
