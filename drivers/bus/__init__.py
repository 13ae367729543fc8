"""Ports, and the one owner of each that takes turns, retries, and matches answers to requests.

pymodbus builds and checks the frames, but its clients take any answer from the right unit, so the matching is
our own (`ledger.py`). A device that steadily takes up to 0.6 s is waited for, and one that misses six tries
is dead (`peer.py`). An adapter's echo is learnt from the first read. In a protocol with no checksum, a
changed reading needs a second that agrees, and targets and stops are read back or repeated.
"""
