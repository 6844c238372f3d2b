"""What every FMU is made from: math that runs on symbols, variables and rules."""
