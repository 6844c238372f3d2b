"""`compare`: controllers over scenarios, as a Monte Carlo study."""
