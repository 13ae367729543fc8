"""The parts of `heliotilt sweep`, `campaign` and `compare`."""
