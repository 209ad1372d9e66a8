"""What a run gives. Every number is one that the program wrote."""

from __future__ import annotations

import html
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ._errors import CofitError, InputError, NoAnswerError
from ._predict import predict
from ._program import Workspace

_FORMAT = 1


class Summary(str):
    """Text that a prompt or a notebook shows as it is."""

    def __repr__(self) -> str:
        return str(self)


class Study(Mapping[str, "Analysis"]):
    """The analyses of a study, by name. Asking for one with no answer raises `NoAnswerError`.

    Attributes:
        result: All of result.json.
        warnings: Those that the program gave.
    """

    def __init__(self, files: dict[str, bytes], printed: str, warnings: list[str]) -> None:
        self._files, self._printed = files, printed
        self.warnings = warnings
        self.result: dict[str, Any] = json.loads(files["result.json"])
        if self.result["format"] != _FORMAT:
            raise CofitError("the program is of another version than this package. Update both.")
        single = [{**self.result, "name": self.result["study"], "kind": "model"}]
        self._entries = {entry["name"]: entry for entry in self.result.get("analyses", single)}

    def __getitem__(self, name: str) -> Analysis:
        entry = self._entries[name]
        if "message" in entry:
            raise NoAnswerError(f"{name}: {entry['message']}")
        return (Fit if entry["kind"] == "model" else Analysis)(self, entry)

    def __contains__(self, name: object) -> bool:
        return name in self._entries

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def model(self, name: str | None = None) -> Fit:
        """The model of that name, or the only one."""
        names = [own for own, entry in self._entries.items() if entry["kind"] == "model"]
        if name is None and len(names) == 1:
            name = names[0]
        if name is None or name not in names:
            raise InputError(f"name one of the study's models: {names}.")
        found = self[name]
        assert isinstance(found, Fit)
        return found

    @property
    def sites(self) -> pd.DataFrame:
        """Each site's own part, such as its rows used and dropped. A federation gives none."""
        return pd.DataFrame(json.loads(self._files.get("site.json", "{}")).get("sites", []))

    @property
    def report(self) -> str:
        """A whole page of HTML."""
        return self._files["report.html"].decode()

    def summary(self) -> Summary:
        """The tables that the program prints."""
        return Summary(self._printed)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Writes the files that `--out` does: result.json, report.html and the others."""
        for name, contents in self._files.items():
            path = Path(folder, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(contents)

    def __repr__(self) -> str:
        return self._printed

    def _repr_html_(self) -> str:
        # The frame keeps the report's styles out of the notebook's.
        return (
            f'<iframe sandbox title="cofit report" srcdoc="{html.escape(self.report)}" '
            'style="width: 100%; height: 48em; border: 0"></iframe>'
        )


class Analysis:
    """A description, curves, a comparison or a validation; or, as a `Fit`, a model.

    Attributes:
        study: The study that it is part of, which has the report.
        result: Its fields in result.json.
    """

    def __init__(self, study: Study, result: dict[str, Any]) -> None:
        self.study, self.result = study, result
        self.name: str = result["name"]
        self.kind: str = result["kind"]

    @property
    def table(self) -> pd.DataFrame:
        """Its numbers, with a row for each column and group, each time and group, or each term."""
        result = self.result
        if self.kind == "model":
            frame = pd.DataFrame(result["coefficients"])
            words = frame.columns.intersection(["term", "formula_term"])
            return frame.astype(dict.fromkeys(frame.columns.difference(words), float))
        if self.kind == "describe":
            return pd.DataFrame([row for group in result["groups"] for row in _described(group)])
        if self.kind == "curves":
            curves = [
                pd.DataFrame({"group": group["name"], "time": result["times"], **group})
                for group in result["groups"]
            ]
            return pd.concat(curves, ignore_index=True).drop(columns="name")
        single = {key: own for key, own in result.items() if not isinstance(own, (list, dict))}
        return pd.DataFrame([single]).drop(columns=["name", "kind", "status"])

    def summary(self) -> Summary:
        return Summary(f"{self.name}\n{self.table.to_string(index=False)}")

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.table.to_html(index=False)


def _described(group: dict[str, Any]) -> Iterator[dict[str, Any]]:
    for column in group["columns"]:
        row = {"group": group["name"], "rows": group["rows"], "column": column["name"]}
        row["missing"] = column["missing"]
        if "counts" in column:
            for level, count in column["counts"].items():
                yield {**row, "level": level, "count": count}
        else:
            row.update({key: column[key] for key in ("mean", "sd") if key in column})
            for k, value in enumerate(column.get("quartiles", ())):
                row[("q1", "median", "q3")[k]] = value
            yield row


class Fit(Analysis):
    """A fitted model. `result` has what no property does, such as `aic` and `deviance`."""

    @property
    def coefficients(self) -> pd.DataFrame:
        """A row for each term: `term`, `estimate` and, with inference, `std_error` and more."""
        return self.table

    @property
    def vcov(self) -> pd.DataFrame:
        """The covariance of the estimates, with the terms along both sides."""
        if "covariance" not in self.result:
            why = self.result.get("no_inference", "it has too many terms")
            raise NoAnswerError(f"the fit has no covariance: {why}")
        terms = [row["term"] for row in self.result["coefficients"]]
        return pd.DataFrame(self.result["covariance"], index=terms, columns=terms, dtype=float)

    @property
    def term_tests(self) -> pd.DataFrame:
        """The joint Wald test of each term of the formula."""
        columns = ["term", "statistic", "df", "p_value"]
        return pd.DataFrame(self.result.get("term_tests", []), columns=columns)

    @property
    def rows(self) -> int:
        """The number used, at all sites together."""
        return int(self.result["rows"])

    @property
    def levels(self) -> dict[str, list[str]]:
        """Those of each categorical column, the reference first."""
        return dict(self.result["settings"]["model"].get("levels", {}))

    def predict(self, new: Any) -> pd.DataFrame:
        """Scores a frame or a file.

        Gives a row for each of its rows, under the same index, with `link`, `prediction`, and
        `p[CLASS]` for classes. They are missing in a row that lacks an input.
        """
        saved = self.study._files["result.json"].decode()
        analysis = None if self._alone else self.name
        return predict(saved, analysis, self.result["settings"]["model"], new)

    def summary(self) -> Summary:
        """The table that the program prints."""
        return self.study.summary() if self._alone else super().summary()

    @property
    def _alone(self) -> bool:
        return "analyses" not in self.study.result

    def _repr_html_(self) -> str:
        return self.study._repr_html_() if self._alone else super()._repr_html_()


def collect(work: Workspace, *arguments: str) -> Study:
    """Runs a command that ends as `cofit fit` does."""
    folder = work.folder / "out"
    outcome = work.run(*arguments, "--out", str(folder))
    if outcome.error is not None and not isinstance(outcome.error, NoAnswerError):
        outcome.check()
    paths = [path for path in sorted(folder.rglob("*")) if path.is_file()]
    files = {str(path.relative_to(folder)): path.read_bytes() for path in paths}
    study = Study(files, outcome.output.decode(), outcome.warnings) if files else None
    if outcome.error is not None:
        outcome.error.study = study
    outcome.check()
    if study is None:
        raise CofitError("the program ended without a result.")
    return study
