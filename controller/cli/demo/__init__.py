"""The demo: the rig on a real day, with its own broker and a live view."""
