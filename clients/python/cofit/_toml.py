"""Reads and writes the TOML of study and site files."""

from __future__ import annotations

import codecs
import json
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._errors import InputError

if sys.version_info >= (3, 11):  # noqa: UP036
    import tomllib
else:
    import tomli as tomllib


def read(path: str) -> dict[str, Any]:
    try:
        raw = Path(path).read_bytes()
        wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(raw.decode("utf-16" if wide else "utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(f"{path}: this is not TOML: {error}.") from None


def plain(value: Any) -> Any:
    """A copy in built-in types, less the keys that are None."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items() if item is not None}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, (list, tuple, range)):
        return [plain(item) for item in value]
    if isinstance(value, (str, bool, int, float)):
        return value
    raise TypeError(f"a study holds only text, numbers, lists and dicts, and not {value!r}")


def text(document: Mapping[str, Any]) -> str:
    """With sections and a key to a line, since stewards read what an analyst submits."""
    top, sections = [], []
    for key, value in document.items():
        if isinstance(value, dict):
            sections += ["", f"[{_key(key)}]", *_lines(value)]
        elif value and isinstance(value, list) and all(isinstance(item, dict) for item in value):
            for item in value:
                sections += ["", f"[[{_key(key)}]]", *_lines(item)]
        else:
            top += _lines({key: value})
    return "\n".join([*top, *sections, ""])


def _lines(table: Mapping[str, Any]) -> list[str]:
    lines = []
    for key, value in table.items():
        if isinstance(value, dict):
            lines += [f"{_key(key)}.{line}" for line in _lines(value)]
        else:
            lines.append(f"{_key(key)} = {_value(value)}")
    return lines


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(_lines(value)) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    if isinstance(value, (str, bool)):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")
    return str(value)
