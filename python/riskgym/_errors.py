"""The command's errors and warnings, in Python's terms."""

from __future__ import annotations

import inspect
import warnings


class Error(Exception):
    """A command failed. The message is its own, with any traceback of the user's code."""

    __module__ = "riskgym"


class InputError(Error, ValueError):
    """An argument, a spec or a table was refused, or a limit was passed."""

    __module__ = "riskgym"


class RiskgymWarning(UserWarning):
    """A doubt about a result. Its `kind`, such as "thin_tail", is stable across releases."""

    __module__ = "riskgym"

    def __init__(self, message: str, kind: str = "other") -> None:
        super().__init__(message)
        self.kind = kind


def warn(message: str, kind: str) -> None:
    """Issue a warning from the line that called this package."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__package__") == __package__:
        level, frame = level + 1, frame.f_back
    warnings.warn(RiskgymWarning(message, kind), stacklevel=level)
