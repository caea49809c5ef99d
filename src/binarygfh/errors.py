"""The one exception that stands for a user's mistake."""


class InputError(ValueError):
    """A bad file, key or argument. The message is one line that names it and the cause."""


def one_line(error: BaseException) -> str:
    """What to tell the user about an `InputError` or an `OSError`."""
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror.lower()}"
    return " ".join(str(error).splitlines())
