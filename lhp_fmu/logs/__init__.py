"""Commands on measured logs: `inspect`, and `replay` through a plant."""
