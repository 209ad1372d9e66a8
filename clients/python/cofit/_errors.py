"""An exception for each exit status of the program, and the class of its warnings."""

from __future__ import annotations

import inspect
import warnings
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._results import Study


class CofitError(Exception):
    """The base of all errors. By itself, a failure that is not the input's."""

    status = 1
    study: Study | None = None
    """What the run left, if anything: its report, and the analyses that have an answer."""


class InputError(CofitError, ValueError):
    """A fault in the study, a table or another file."""

    status = 2


class NoAnswerError(CofitError):
    """There is no trustworthy answer, as with collinear terms or separation."""

    status = 3


class RefusedError(CofitError):
    """A key, a policy or a steward refused the study, or a party stayed away."""

    status = 4


class CofitWarning(UserWarning):
    """There is an answer, but something about it needs a look."""


def error_for(status: int, message: str) -> CofitError:
    kinds = {kind.status: kind for kind in (InputError, NoAnswerError, RefusedError)}
    return kinds.get(status, CofitError)(message)


def warn(message: str) -> None:
    """Blames the caller's line, since Python shows a warning only once for each line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CofitWarning, stacklevel=level)
