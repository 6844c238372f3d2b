"""Model descriptions, FMU and SSP packaging, and C generation."""
