"""What happened in the world, and the verdict on it: the trace, the judge and the ideal."""
