"""Writers of the files that the commands leave."""
