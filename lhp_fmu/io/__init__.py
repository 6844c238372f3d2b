"""Users' files in and our results out, with the notes, progress bars, temporary folders and processes of a command."""
