"""A controller as plain C for a microcontroller."""
