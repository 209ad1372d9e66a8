"""Scores new rows through `cofit predict`."""

from __future__ import annotations

import csv
import io
import os
import re
from typing import Any

import pandas as pd
import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.csv  # type: ignore[import-untyped]

from ._errors import CofitError
from ._frames import Table, is_parquet, is_path, read_table, site_file
from ._levels import check_new_rows
from ._program import Workspace, workspace
from ._study import Mentions, folded


def predict(result: str, analysis: str | None, model: dict[str, Any], new: Any) -> pd.DataFrame:
    """`result` is the text of result.json, and `model` the settings of the model in it."""
    table = None
    with workspace() as work:
        if is_path(new) and not is_parquet(os.fspath(new)):
            path = os.path.abspath(new)
        else:
            inputs = {key: model.get(key) for key in ("subset", "derive")}
            wanted = Mentions(
                {"formula": "~" + model.get("formula", "").partition("~")[2], **inputs}
            )
            table = read_table(new, os.fspath(new) if is_path(new) else "the new rows", wanted)
            check_new_rows(table, model)
            path = _path_of(work, table, wanted)
        flags = [] if analysis is None else [f"--analysis={analysis}"]
        saved = work.write(".json", result, "the fit")
        output = work.run("predict", saved, path, *flags).check().output
    scores = _added_columns(output, has_link=model["loss"] != "multinomial")
    if table is not None:
        if len(scores) != len(table.index):
            raise CofitError(f"{len(table.index)} rows gave {len(scores)} predictions.")
        scores.index = table.index
    return scores


def _path_of(work: Workspace, table: Table, wanted: Mentions) -> str:
    # A site file's name would stand in for a column `site` that is lacking.
    if wanted.names("site") and all(folded(column.name) != "site" for column in table.columns):
        return table.write(work)
    return site_file(work, "new", table)


def _added_columns(output: bytes, has_link: bool) -> pd.DataFrame:
    """They come last: perhaps `link`, then `prediction`, then the chance of each class."""
    lines = io.TextIOWrapper(io.BytesIO(output), encoding="utf-8", newline="")
    headings = [re.sub(r"^(new_)+", "", heading) for heading in next(csv.reader(lines))]
    place = max(k for k, heading in enumerate(headings) if heading == "prediction")
    classes = [heading[2:-1] for heading in headings[place + 1 :]]
    first = place - has_link
    names = [str(k) for k in range(len(headings))]
    types = dict.fromkeys(names[first:], pa.float64())
    if classes:
        types[names[place]] = pa.string()
    added = pyarrow.csv.read_csv(
        pa.BufferReader(output),
        pyarrow.csv.ReadOptions(column_names=names, skip_rows_after_names=1, block_size=1 << 25),
        pyarrow.csv.ParseOptions(newlines_in_values=True),
        pyarrow.csv.ConvertOptions(
            column_types=types, include_columns=names[first:], null_values=[""]
        ),
    )
    scores: pd.DataFrame = added.rename_columns(headings[first:]).to_pandas()
    if classes:
        # The program puts an apostrophe before a label that a spreadsheet would run.
        codes = {f"'{label}": k for k, label in enumerate(classes)}
        codes.update({label: k for k, label in enumerate(classes)}, **{"": -1})
        chosen = [codes[label] for label in added[names[place]].to_pylist()]
        scores["prediction"] = pd.Categorical.from_codes(chosen, pd.Index(classes), has_link)
    return scores
