"""Ports, and the one owner of each that takes turns, retries, and matches answers to requests."""
