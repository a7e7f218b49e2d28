"""Looks at a model and its answer for faults that a small residual does not show."""
