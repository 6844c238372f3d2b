"""FMUs of Python code, on pythonfmu."""
