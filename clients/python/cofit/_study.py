"""A study, from keyword arguments, a dict or a file."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterator, Mapping
from typing import Any

from . import _toml
from ._program import Workspace

# Any other key belongs to [model], where the program refuses those that it does not know.
_SECTIONS = {
    "data": ("levels", "derive", "ranges"),
    "method": ("iterations", "tolerance", "step", "decay", "precondition", "average"),
    "network": ("topology", "density", "seed", "schedule", "barrier_every"),
}
# The keys, beside `formula`, whose values can name a column.
_READING = "subset derive weights frequencies cluster folds describe by curves".split()
# As "y ~ . - id". "- 1" is the intercept, whatever the columns are called.
_ALL_BUT = re.compile(r"([^~]*)~\s*\.((?:\s*-\s*[A-Za-z][\w.]*)+)\s*")


def of_one_model(formula: str, keys: Mapping[str, Any]) -> dict[str, Any]:
    if not isinstance(formula, str):
        raise TypeError(f'the formula must be text, such as "y ~ x", not {type(formula).__name__}')
    study: dict[str, Any] = {"name": "fit", "model": {"formula": formula}}
    if "lambda" in keys and "lambda_" in keys:
        raise TypeError("give lambda_ or lambda, not both")
    for key, value in _toml.plain(keys).items():
        if key == "name":
            study["name"] = value
        elif key == "method":
            study.setdefault("method", {})["name"] = value
        else:
            section = next((name for name, own in _SECTIONS.items() if key in own), "model")
            study.setdefault(section, {})["lambda" if key == "lambda_" else key] = value
    return study


def folded(name: str) -> str:
    """The program ignores case and spacing in the name of a column."""
    return " ".join(unicodedata.normalize("NFC", name).lower().split())


class Mentions:
    """Which columns some settings may read.

    Only the program parses a formula. This searches the text, and errs towards yes.
    """

    def __init__(self, settings: Any, but: str = "") -> None:
        texts = [text for key in _READING if key != but for text in _texts(settings, key)]
        # For each formula with a dot, the columns that it surely leaves out.
        self._dots: list[set[str]] = []
        for formula in _texts(settings, "formula"):
            if all_but := _ALL_BUT.fullmatch(formula):
                texts.append(all_but[1])
                self._dots.append({folded(name) for name in all_but[2].split("-")})
            else:
                texts.append(formula)
                if _has_word(re.sub(r"`[^`]*`", "x", formula), "."):
                    self._dots.append(set())
        self._written = "\n".join(texts)
        self._text = "\n".join(folded(text) for text in texts)
        self._named = {
            folded(column)
            for key in ("levels", "ranges")
            for table in values_of(settings, key)
            if isinstance(table, dict)
            for column in table
        }

    def __contains__(self, column: str) -> bool:
        return any(folded(column) not in out for out in self._dots) or self.names(column)

    def names(self, column: str) -> bool:
        """Otherwise than by the dot that stands for all columns."""
        name = folded(column)
        spellings = (name, name.replace("`", "``"))
        return name in self._named or any(_has_word(self._text, word) for word in spellings)

    def spelling(self, column: str) -> str:
        """Levels count only under the name that the formula has, which may be in another case."""
        if _has_word(self._written, column):
            return column
        found = re.search(_word(" ".join(column.split())), self._written, re.IGNORECASE)
        return found[0] if found else column


def _word(word: str) -> str:
    return rf"(?<![\w.]){re.escape(word)}(?![\w.])"


def _has_word(text: str, word: str) -> bool:
    return word != "" and word in text and re.search(_word(word), text) is not None


def values_of(settings: Any, key: str) -> Iterator[Any]:
    """At the top, in a section or in an analysis."""
    if isinstance(settings, list):
        for item in settings:
            yield from values_of(item, key)
    elif isinstance(settings, dict):
        if key in settings:
            yield settings[key]
        for section in ("data", "model", "analysis"):
            yield from values_of(settings.get(section), key)


def _texts(settings: Any, key: str) -> Iterator[str]:
    for value in values_of(settings, key):
        items = value.values() if isinstance(value, dict) else value
        for item in items if isinstance(value, (dict, list)) else [value]:
            if isinstance(item, str):
                yield item


class StudyFile:
    """The user's own file is run where it can be, so that errors give its lines."""

    def __init__(self, study: str | os.PathLike[str] | Mapping[str, Any]) -> None:
        self._path = "" if isinstance(study, Mapping) else os.path.abspath(study)
        self._changed = not self._path
        # The lists that `declare` added, with their model and column.
        self.declared: list[tuple[dict[str, Any], str, list[str]]] = []
        self.settings: dict[str, Any] = _toml.read(self._path) if self._path else _toml.plain(study)

    def models(self) -> list[dict[str, Any]]:
        """[model], or each analysis that reads columns by itself."""
        analyses = self.settings.get("analysis")
        tables = analyses if isinstance(analyses, list) else [self.settings.get("model")]
        kinds = {"formula", "describe", "curves"}
        return [table for table in tables if isinstance(table, dict) and kinds & table.keys()]

    def declare(self, table: dict[str, Any], column: str, levels: list[str]) -> None:
        # If `levels` is no table, the program says so.
        if isinstance(declared := table.setdefault("levels", {}), dict):
            declared[column] = list(levels)
            self.declared.append((table, column, declared[column]))
            self._changed = True

    def path_in(self, workspace: Workspace) -> str:
        if not self._changed:
            return self._path
        name = os.path.splitext(os.path.basename(self._path))[0] or "study"
        text = _toml.text({"name": name, **self.settings})
        return workspace.write(".toml", text, self._path or "the study")
