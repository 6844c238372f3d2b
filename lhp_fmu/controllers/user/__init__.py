"""Adapters that make a user's Python code or matrices a sampled controller."""
