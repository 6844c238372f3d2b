"""`tune`: the search for a controller's gains, and the checks of its result."""
