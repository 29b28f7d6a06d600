"""The errors that a user can fix. Each message names the file, the cause and the remedy."""


class ContourIndexError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(ContourIndexError):
    """An image, marks, model or table cannot be used. The command exits with 1."""


class OutputError(ContourIndexError):
    """A result cannot be written. The command exits with 1."""


class SettingsError(ContourIndexError, ValueError):
    """An option or argument is wrong. The command exits with 2."""
