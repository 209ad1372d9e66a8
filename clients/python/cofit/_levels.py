"""Tells the program what a frame's types say, and CSV cannot: which columns are categories.

Ordinary text needs nothing, since the program finds its levels among the rows that a model uses.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from ._errors import InputError, warn
from ._frames import Column, Table, blank_label, label_of, number_labels
from ._study import Mentions, StudyFile, folded, values_of

# The program reads these as missing, unless they are declared levels.
_MISSING_MARKS = {"NA", "N/A", "NaN", "NULL", "?", ".", "#N/A", "na", "n/a", "nan", "null"}
_NUMBER = re.compile(r"[+-]?(?=\D*\d)[\d.,' %$€£]+([eE][+-]?\d+)?")
_DATE = re.compile(r"\d\d?[-/.] ?\d\d?[-/.] ?\d{4}\b|\d{4}[-/.]\d\d?[-/.]\d\d?")
# Text with more different numbers than this is likelier to be a measurement than a code.
_MOST_NUMBERS = 50


def declare_levels(study: StudyFile, tables: list[Table], other_sites: bool) -> None:
    """`other_sites` says that some sites are files which only the program reads."""
    by_name: dict[str, list[tuple[str, Column]]] = {}
    for table in tables:
        for column in table.columns:
            by_name.setdefault(folded(column.name), []).append((table.shown, column))
    shared = study.settings.get("data", {})
    derived = {name for table in values_of(shared, "derive") for name in _keys(table)}
    beside_cluster = Mentions(study.settings, but="cluster")
    for alike in by_name.values():
        for found in _by_spelling(alike):
            name, columns = found[0][1].name, [column for _, column in found]
            if name in derived or all(column.labels is None for column in columns):
                continue
            if _only_clusters(study, name, beside_cluster):
                # As levels, the identifiers of patients or wards would be listed in the result.
                for column in columns:
                    if column.labels is not None:
                        number_labels(column)
            else:
                _declare(study, found, other_sites)


def _keys(table: Any) -> Iterable[str]:
    return table if isinstance(table, dict) else ()


def _by_spelling(alike: list[tuple[str, Column]]) -> list[list[tuple[str, Column]]]:
    """`Sex` here and `sex` there are one column, unless some site has both."""
    if len({site for site, _ in alike}) == len(alike):
        return [alike]
    names = dict.fromkeys(column.name for _, column in alike)
    return [[entry for entry in alike if entry[1].name == name] for name in names]


def _only_clusters(study: StudyFile, name: str, beside_cluster: Mentions) -> bool:
    clusters = [folded(str(model.get("cluster", ""))) == folded(name) for model in study.models()]
    in_dot = name in beside_cluster and not all(clusters)
    return any(clusters) and not beside_cluster.names(name) and not in_dot


def _declare(study: StudyFile, found: list[tuple[str, Column]], other_sites: bool) -> None:
    name = found[0][1].name
    shared = study.settings.get("data", {})
    levels = None
    for model in study.models():
        own = {"data": shared, "model": model}
        mentions = Mentions(own)
        if name not in mentions:
            continue
        declared = _declared(name, values_of(own, "levels"))
        if declared is None:
            levels = _levels_of(found, other_sites) if levels is None else levels
            if declared := levels:
                study.declare(model, mentions.spelling(name), levels)
        for shown, column in found:
            _check_marks(shown, column, declared or [])


def _declared(name: str, tables: Iterable[Any]) -> list[str] | None:
    lists = {column: table[column] for table in tables for column in _keys(table)}
    alike = [labels for column, labels in lists.items() if folded(column) == folded(name)]
    if not alike:
        return None
    labels = lists.get(name, alike[0])
    return [label_of(label) for label in labels] if isinstance(labels, list) else []


def _levels_of(found: list[tuple[str, Column]], other_sites: bool) -> list[str]:
    """Empty if the program is to find them."""
    name, columns = found[0][1].name, [column for _, column in found]
    used = {label for column in columns for label in column.labels or ()}
    _check_distinct(name, used)
    if not any(column.categorical for column in columns) and not _needs_levels(name, used):
        return []
    levels = _common_order(found, used)
    # As R does, leave out the categories that no row has, such as those filtered away.
    if not other_sites and all(column.labels is not None for column in columns):
        levels = [label for label in levels if label in used] if len(used) > 1 else levels
    marks = _MISSING_MARKS.intersection(map(_tidy, levels))
    if marks and other_sites:
        raise InputError(
            f'column "{name}" has the label "{min(marks)}" in a frame, but in a file that means a '
            "missing value. Rename the label, or list it in `levels` to have it a label everywhere."
        )
    if len(levels) == 1:
        if not marks and not _is_number(levels[0]):
            return []
        raise InputError(
            f'column "{name}" is "{levels[0]}" in every frame. Take it out of the study, or give '
            "all its `levels`."
        )
    return levels


def _needs_levels(name: str, labels: set[str]) -> bool:
    """Whether the program would read some of this text as other than labels."""
    tidy = set(map(_tidy, labels))
    marks = tidy & _MISSING_MARKS
    numbers = [label for label in tidy if _is_number(label)]
    truths = {label for label in tidy if label.lower() in ("true", "false")}
    if not marks and not numbers:
        return bool(truths) and truths != tidy
    values = [label for label in tidy if _is_number(label) or _DATE.match(label)]
    codes = any(re.fullmatch(r"0\d+", label) for label in numbers)
    # A reader that does not know "NA", such as polars', makes text of a column of numbers.
    with_gaps = marks and values and len(marks) + len(values) == len(tidy) and not codes
    remedy = "Convert it to numbers or dates, or to a category."
    if with_gaps or len(values) > _MOST_NUMBERS:
        raise InputError(
            f'column "{name}" is text, but has {len(values)} numbers or dates. {remedy}'
        )
    if numbers:
        warn(
            f'column "{name}" is text, so it is a category of {len(labels)} levels, though some '
            f"look like numbers. {remedy}"
        )
    return True


def _common_order(found: list[tuple[str, Column]], used: set[str]) -> list[str]:
    orders = {
        shown: [label for label in column.order if label.strip()]
        for shown, column in found
        if column.order
    }
    every = used.union(*orders.values())
    longest: list[str] = max(orders.values(), key=len, default=[])
    if set(longest) == every and all(_follows(order, longest) for order in orders.values()):
        return longest
    # `astype("category")` at each site gives sorted lists, each with that site's labels.
    rising = _sorted(every)
    by_default = all(order == sorted(order) or _follows(order, rising) for order in orders.values())
    if by_default and not any(column.ordered for _, column in found):
        return rising
    lists = [f"{shown} has {orders.get(shown) or column.labels}" for shown, column in found]
    raise InputError(
        f'the categories of column "{found[0][1].name}" give no one order: {"; ".join(lists)}. '
        "Give all frames the same categories, or set `levels`."
    )


def _follows(part: list[str], whole: list[str]) -> bool:
    members = set(part)
    return part == [label for label in whole if label in members]


def _sorted(labels: set[str]) -> list[str]:
    """As the program sorts: numbers by value, and words with no regard to case or accents."""

    def key(label: str) -> tuple[str, str]:
        letters = unicodedata.normalize("NFD", label.lower())
        return "".join(c for c in letters if not unicodedata.combining(c)), label.swapcase()

    words = sorted(labels, key=key)
    try:
        return sorted(words, key=float) if all(map(_is_number, words)) else words
    except ValueError:
        return words


def _tidy(label: str) -> str:
    return " ".join(unicodedata.normalize("NFC", label).split())


def _is_number(label: str) -> bool:
    label = _tidy(label)
    return _NUMBER.fullmatch(label) is not None and not _DATE.match(label)


def _check_distinct(name: str, labels: set[str]) -> None:
    seen: dict[str, str] = {}
    for label in sorted(labels):
        if (twin := seen.setdefault(_tidy(label), label)) != label:
            raise InputError(
                f'column "{name}" has both {twin!a} and {label!a}, which cofit would take for one '
                "label. Spell them alike, or rename one."
            )


def _check_marks(shown: str, column: Column, levels: list[str]) -> None:
    marks = _MISSING_MARKS.intersection(map(_tidy, column.labels or ())) - set(map(_tidy, levels))
    if marks:
        raise InputError(
            f'{shown}: column "{column.name}" has the text "{min(marks)}", which is not one of its '
            "levels. Make it a missing value, or add it to `levels`."
        )


def drop_absent_levels(study: StudyFile, tables: list[Table], result: Mapping[str, Any]) -> bool:
    """Takes back the levels that only rows outside a subset, or incomplete ones, have.

    Only a run shows which these are. Gives whether there were any, and so whether to run again.
    """
    messages = {entry["name"]: entry.get("message", "") for entry in result.get("analyses", ())}
    dropped = False
    for model, name, levels in study.declared:
        message = messages.get(model.get("name"), result.get("message", ""))
        if not message.startswith("no site has a usable row with the level"):
            continue
        pattern = rf'" of `?{re.escape(name)}`?(,| and )'
        absent = [label for label in levels if re.search(f'"{re.escape(label)}{pattern}', message)]
        if len(levels) - len(absent) < 2:
            continue
        for label in absent:
            dropped = True
            levels.remove(label)
            # In an incomplete row it would now be an error. But other analyses may need it.
            if len(study.models()) == 1:
                for table in tables:
                    blank_label(table, name, label)
    return dropped


def check_new_rows(table: Table, model: Mapping[str, Any]) -> None:
    """A label that the fit did not know must be an error, and not an empty prediction."""
    for column in table.columns:
        _check_marks(table.shown, column, _declared(column.name, [model.get("levels")]) or [])
