"""`inspect`: what the reader makes of a table."""
