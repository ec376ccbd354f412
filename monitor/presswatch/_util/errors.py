class InputError(Exception):
    """The user's input is wrong. The message names the cause and the mend; the exit status is 2."""


class RefusedError(InputError):
    """The request is well formed, but the present state does not allow it."""


class ForbiddenError(RefusedError):
    """The person's role does not allow it."""
