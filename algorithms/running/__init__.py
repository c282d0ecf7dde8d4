"""Runs a formula of the core on a raster, whole or in tiles, and writes the result."""
