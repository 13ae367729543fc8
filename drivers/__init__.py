"""Real devices: the buses that reach them, and one small file for each."""
