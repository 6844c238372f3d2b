"""What the laws share: the heater, the set point, forecasts and filters."""
