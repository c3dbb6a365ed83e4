"""The ways a request can fail."""


class InputError(ValueError):
    """The input cannot be used. The message names the key and the cause.

    Attributes:
        cause: What is wrong.
        key: The key, argument or file that it is wrong with. It is empty if there is no single one.
    """

    def __init__(self, cause: str, key: str = "") -> None:
        super().__init__(cause, key)
        self.cause, self.key = cause, key

    def __str__(self) -> str:
        return f"{self.key}: {self.cause}" if self.key else self.cause


class NoPlanError(RuntimeError):
    """No feasible plan was found, or the orbit decays. The message says what is in the way."""


class VerificationError(RuntimeError):
    """A candidate plan failed the numerical replay. The message says what it breaks."""
