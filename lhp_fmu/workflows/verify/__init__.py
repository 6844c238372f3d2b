"""`verify`: whether a controller meets the specification over the whole operating range, by simulation."""
