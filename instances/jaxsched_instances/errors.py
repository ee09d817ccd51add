"""The errors that a user's input can cause."""


class InputError(ValueError):
    """A fault in a user's file, instance or arguments. The message names the place and cause."""


class InputWarning(UserWarning):
    """Something that a file holds was left out, or had to be guessed."""


class OperationError(InputError):
    """A fault in one operation. It keeps its parts, so that a reader can add the file's line."""

    def __init__(self, job: int, step: int, cause: str, numbered_from: int = 0) -> None:
        super().__init__(job, step, cause, numbered_from)
        self.job = job
        self.step = step
        self.cause = cause

    def __str__(self) -> str:
        job, step, cause, numbered_from = self.args
        return f"job {job + numbered_from}, step {step + numbered_from}: {cause}"


class DemandError(InputError):
    """What an operation needs, and no schedule can give it.

    Attributes:
        kind: The constraint that asks for it, as `with_constraints` names that.
        operation: Its number. With both, a reader can add the file's row.
    """

    def __init__(self, message: str, kind: str = "", operation: int = 0) -> None:
        super().__init__(message)
        self.kind = kind
        self.operation = operation
