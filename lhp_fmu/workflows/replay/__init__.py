"""`replay`: a measured log through the plant."""
