"""The dock in which lines are checked on profiles. Only the desktop imports it."""
