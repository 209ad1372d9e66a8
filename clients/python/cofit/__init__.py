"""Fit one model to the tables of several sites, through the cofit program.

>>> fit = cofit.fit("visits ~ age", {"west": west, "east": "east.parquet"}, loss="poisson")
>>> fit.coefficients
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING

from ._errors import CofitError, CofitWarning, InputError, NoAnswerError, RefusedError

__all__ = [
    "Analysis",
    "CofitError",
    "CofitWarning",
    "Federation",
    "Fit",
    "InputError",
    "NoAnswerError",
    "RefusedError",
    "Study",
    "fit",
    "run",
]

if TYPE_CHECKING:
    from ._federation import Federation
    from ._local import fit, run
    from ._results import Analysis, Fit, Study
else:
    # The `cofit` command imports this package too, and must not wait for pandas.
    _HOMES = {
        "Analysis": "._results",
        "Federation": "._federation",
        "Fit": "._results",
        "Study": "._results",
        "fit": "._local",
        "run": "._local",
    }

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(_HOMES[name], __name__), name)

    def __dir__():
        return sorted({*globals(), *__all__})
