"""What runs inside other people's projects, which may have a `controller` and `drivers` of their own.

Importing this package imports no other part of heliotilt.
"""
