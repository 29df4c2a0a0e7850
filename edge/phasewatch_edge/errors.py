"""The one error that users can act on."""


class InputError(ValueError):
    """Bad usage or input. The message is one line that names the cause and the remedy."""
