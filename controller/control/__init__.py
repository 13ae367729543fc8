"""The control loop: readings in, one verdict from the safety gate, moves out."""
