"""What the algorithms do that are more than one formula: read, call the core, and write."""
