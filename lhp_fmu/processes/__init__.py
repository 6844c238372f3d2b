"""Worker processes, signals, and the temporary folders that a process owns."""
