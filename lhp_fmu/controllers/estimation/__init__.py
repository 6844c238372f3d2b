"""Estimators that several controllers share: of the load, the sink and the heat that a model misses."""
