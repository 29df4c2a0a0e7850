"""The errors that users can act on."""


class InputError(ValueError):
    """Bad usage or input. The message is one line that names the cause and the remedy."""


class UnavailableError(InputError):
    """A source or an output is not there now, but may appear."""
