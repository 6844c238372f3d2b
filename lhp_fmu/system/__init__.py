"""What is simulated: the user's options and specification, the system assembled from them, and its steady states."""
