"""The one exception that stands for a user's mistake."""


class InputError(ValueError):
    """A file or argument cannot be used. The message names the place and the cause."""
