"""What lies between a client and the twins: ports, framing, the time that bytes take, and line faults."""
