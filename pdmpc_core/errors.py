"""The errors that reach a user as one message, without a traceback."""


class PdmpcError(Exception):
    """A failure whose message says all that the user needs."""

    exit_status = 1


class InputError(PdmpcError, ValueError):
    """A file, setting or argument is wrong. The message names it."""

    exit_status = 2


class CommandError(InputError):
    """A command was refused. `reason` is one word for programs, such as `off_road`."""

    def __init__(self, reason: str, text: str) -> None:
        super().__init__(reason, text)
        self.reason = reason

    def __str__(self) -> str:
        return str(self.args[1])


class RunError(PdmpcError):
    """A run could not start or go on, although its input was valid."""
