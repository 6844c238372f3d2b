"""The physics. Standard library only, because it ships inside the Python FMUs."""
