"""Whether a controller keeps a loop within its requirements over the whole operating range, by simulation."""
