"""The errors that are the user's to mend."""

from presswatch._util.translation.phrase import Phrase


class InputError(Exception):
    """The user's input is wrong. The message names the cause and the mend; the exit status is 2."""


class RefusedError(InputError):
    """The request is well formed, but the present state does not allow it."""

    def __init__(self, text: str, /, **values: object) -> None:
        super().__init__(Phrase(text, **values) if values else text)


class ForbiddenError(RefusedError):
    """The person's role does not allow it."""
