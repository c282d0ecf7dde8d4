"""Turns grids into lines, with their confidence, strike and depth."""
