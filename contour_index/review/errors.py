"""The ways in which the server turns down what the page asks for."""

from collections.abc import Mapping, Sequence


class RefusedError(Exception):
    """The user's action is not possible at present. The message is for the page, and names no file."""


class ReplacedError(Exception):
    """Edits were drawn on a photograph that has since been replaced."""


class UnconfirmedError(Exception):
    """An edit is made only if it is sent again with an ``answer``, which is a key of `answers`.

    `positions` are the pictures that the question is about.
    """

    def __init__(self, message: str, answers: Mapping[str, str], positions: Sequence[int]) -> None:
        super().__init__(message)
        self.answers, self.positions = answers, positions
        self.edit: object = None
