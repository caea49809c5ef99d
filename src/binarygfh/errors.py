"""The one exception that stands for a user's mistake."""


class InputError(ValueError):
    """A bad file, key or argument. The message is one line that names it and the cause."""
