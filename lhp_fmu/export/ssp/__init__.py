"""The SSP file, which wires the FMUs into one system."""
