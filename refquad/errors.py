"""The ways refquad refuses, and the way it warns."""

import reprlib


class RefquadError(Exception):
    """Base of every refusal. The message names the cause and the way out."""


class BadValueError(RefquadError, ValueError):
    """A refusal of a value that the caller gave."""


class RefquadWarning(UserWarning):
    """A result was returned, but there is a reason to doubt it. The message gives that reason."""


def shown(value: object) -> str:
    """The caller's value as a message quotes it: escaped, and short whatever its size."""
    abridger = reprlib.Repr()
    abridger.maxstring = abridger.maxother = 60
    try:
        return abridger.repr(value)
    except ValueError:  # Python declines to print integers of thousands of digits
        return "a very long number"
