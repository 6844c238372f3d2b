"""The tuner on the linear models, which `design`, `tune` and the default gains share."""
