"""The one error that users are meant to see."""


class InputError(ValueError):
    """A fault of the user or the input. Its message says where, what, and the way out.

    The command line prints the message alone and exits with status 2.
    """
