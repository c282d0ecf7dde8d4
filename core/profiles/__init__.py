"""Samples a grid along a line, and fits one source to the anomaly there."""
