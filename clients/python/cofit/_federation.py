"""The analyst's side of a standing federation."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from typing import Any

from ._errors import NoAnswerError
from ._program import workspace
from ._results import Fit, Study, collect
from ._study import StudyFile, of_one_model


class Federation:
    """Proposes studies to sites that keep their rows.

    While a call waits, it prints the study's id and whom it waits for. Interrupting it does not
    stop the study. A refusal raises `RefusedError`.

    Args:
        path: The federation file.
        key: The analyst's private key. By default NAME.key beside the certificate.
    """

    def __init__(
        self, path: str | os.PathLike[str], key: str | os.PathLike[str] | None = None
    ) -> None:
        self.path = os.path.abspath(path)
        self._key = [] if key is None else ["--key", os.path.abspath(key)]

    def fit(self, formula: str, **keys: Any) -> Fit:
        """Proposes one model, and waits for it. `keys` are as for `cofit.fit`."""
        return self.run(of_one_model(formula, keys)).model()

    def run(self, study: str | os.PathLike[str] | Mapping[str, Any]) -> Study:
        """Proposes a study file, or a dict of the same shape, and waits for its result."""
        with workspace() as work:
            return collect(work, "submit", self.path, StudyFile(study).path_in(work), *self._key)

    def submit(self, study: str | os.PathLike[str] | Mapping[str, Any]) -> str:
        """Proposes a study without waiting, and gives its id."""
        with workspace() as work:
            path = StudyFile(study).path_in(work)
            outcome = work.run("submit", self.path, path, "--detach", *self._key)
        return outcome.check().output.decode().strip()

    def state(self, study_id: str) -> str:
        """One of "waiting" (for a steward), "queued", "running" and "ended". A refusal raises."""
        with workspace() as work:
            outcome = work.run("fetch", self.path, study_id, "--json", *self._key)
        if isinstance(outcome.error, NoAnswerError):
            return "ended"
        if outcome.error is not None:
            raise outcome.error
        return str(json.loads(outcome.output).get("state", "ended"))

    def fetch(self, study_id: str) -> Study:
        """Waits for a study that was proposed earlier, and gives its result."""
        with workspace() as work:
            return collect(work, "fetch", self.path, study_id, "--wait", *self._key)

    def __repr__(self) -> str:
        return f"Federation({self.path!r})"
