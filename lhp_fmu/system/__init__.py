"""From the user's choices to a plant, a controller and a scenario, and to their FMUs."""
