"""Turns a system into files: the FMUs, the SSP file, the Modelica folder and the embedded C."""
