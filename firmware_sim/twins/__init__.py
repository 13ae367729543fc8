"""One simulated device for each driver, written from the protocol and sharing no code with the driver."""
