"""`build`: the FMUs, the SSP file and the Modelica folder of a system."""
