"""What the whole core shares: cells, windows, input checks, threads and progress."""
