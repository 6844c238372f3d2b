"""One module for each control law. Standard library only, because it ships inside the Python FMUs."""
