"""The one error and the one warning that users are meant to see."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause and the fix."""


class InputWarning(UserWarning):
    """The input was used, but something about it deserves a look."""


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Hold back the block's warnings. Once it ends, the list has the text of each `InputWarning`, once."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        yield messages
    messages += dict.fromkeys(str(each.message) for each in caught if issubclass(each.category, InputWarning))
