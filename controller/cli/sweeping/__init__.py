"""The parts of `heliotilt sweep`."""
