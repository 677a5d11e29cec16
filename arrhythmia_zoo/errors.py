"""The one error and the one warning that users are meant to see."""


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the fix."""


class InputWarning(UserWarning):
    """The input was used, but something about it deserves a look."""
