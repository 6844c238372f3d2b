"""The user's options, and the system of plant, controller and scenario that is assembled from them."""
