"""The built-in laws, one to a file. Each states what `tune` may vary, and between which bounds."""
