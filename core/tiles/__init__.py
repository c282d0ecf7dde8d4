"""Does the engine's work, tile by tile, on grids that do not fit in memory."""
