"""Turns data frames and Parquet files into columns of text that the program reads exactly."""

from __future__ import annotations

import datetime
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa  # type: ignore[import-untyped]
import pyarrow.compute as pc  # type: ignore[import-untyped]
import pyarrow.csv  # type: ignore[import-untyped]
import pyarrow.parquet as pq  # type: ignore[import-untyped]

from . import _toml
from ._errors import InputError, warn
from ._program import Workspace
from ._study import Mentions, folded

_PARQUET_START = b"PAR1\x15"


@dataclass
class Column:
    """`values` is an Arrow array. Those of text and of categories hold strings."""

    name: str
    values: Any
    labels: list[str] | None = None
    """The labels that occur, if it is text or a category."""
    categorical: bool = False
    order: list[str] | None = None
    """All categories, if their order was chosen."""
    ordered: bool = False


@dataclass
class Table:
    """Columns that the study cannot read keep their names, for the sake of error messages."""

    shown: str
    index: pd.Index[Any]
    columns: list[Column]

    def write(self, work: Workspace) -> str:
        """Gives the path of the CSV."""
        # The program passes over a first column with no name. It keeps a row of missing values
        # from being skipped as an empty line, and a label from being taken for a row of totals.
        arrays = [pa.array(pd.RangeIndex(len(self.index)).to_numpy())]
        for column in self.columns:
            text = column.labels is not None
            arrays.append(_on_one_line(column.values) if text else column.values)
        names = ["", *(" ".join(column.name.splitlines()) for column in self.columns)]
        names[0] = "" if self.columns else "row"  # A blank header would be skipped.
        file, path = work.table(self.shown)
        pyarrow.csv.write_csv(pa.table(arrays, names=names), file)
        file.flush()
        return path


def site_file(work: Workspace, name: str, table: Table) -> str:
    """It gives the layout, so that the program guesses none of it."""
    layout = {"delimiter": ",", "decimal": ".", "skip": 0, "totals": False, "row_names": False}
    keys = {"name": name, "data": table.write(work), **layout}
    return work.write(".toml", _toml.text(keys), table.shown)


def is_path(source: object) -> bool:
    return isinstance(source, (str, os.PathLike))


def is_parquet(path: str) -> bool:
    if path.lower().endswith(".parquet"):
        return True
    if not os.path.isfile(path) or not os.access(path, os.R_OK):
        return False
    with open(path, "rb") as file:
        return file.read(len(_PARQUET_START)) == _PARQUET_START


def read_table(source: Any, shown: str, wanted: Mentions) -> Table:
    if is_path(source):
        return _from_parquet(os.path.abspath(source), shown, wanted)
    if isinstance(source, pd.DataFrame):
        if source.columns.nlevels > 1:
            raise InputError(f"{shown}: the columns have several levels of names. Flatten them.")
        names = [str(name) for name in source.columns]
        return _table(
            shown, source.index, names, wanted, lambda k: _of_series(names[k], source.iloc[:, k])
        )
    polars = sys.modules.get("polars")
    if polars is not None and isinstance(source, polars.DataFrame):
        return _table(
            shown,
            pd.RangeIndex(source.height),
            source.columns,
            wanted,
            lambda k: _of_polars(source.to_series(k), polars),
        )
    if isinstance(source, pa.Table):
        return _from_arrow(source, source.column_names, shown, wanted)
    kind = type(source).__name__
    raise TypeError(f"{shown} must be a pandas or polars DataFrame or a path, not {kind}")


def _table(
    shown: str,
    index: pd.Index[Any],
    names: list[str],
    wanted: Mentions,
    convert: Callable[[int], Column],
) -> Table:
    columns = []
    for place, name in enumerate(names):
        try:
            column = convert(place) if name in wanted else Column(name, pa.nulls(len(index)))
        except (pa.ArrowException, TypeError, ValueError, OverflowError) as error:
            raise InputError(
                f'{shown}: column "{name}" must hold only numbers, text, categories, truth values '
                f"or dates: {error}."
            ) from None
        if column.labels and any(not label.strip() for label in column.labels):
            warn(f'{shown}: column "{name}" has blank text, which counts as missing.')
        if column.labels:
            column.labels = [label for label in column.labels if label.strip()]
        columns.append(column)
    return Table(shown, index, columns)


def _from_parquet(path: str, shown: str, wanted: Mentions) -> Table:
    try:
        dataset = pq.ParquetDataset(path)
        names = dataset.schema.names
        table = dataset.read(columns=[name for name in names if name in wanted] or names[:1])
    except (OSError, pa.ArrowException) as error:
        cause = "there is no such file" if isinstance(error, FileNotFoundError) else error
        raise InputError(f"{path}: cannot read it as Parquet: {cause}.") from None
    return _from_arrow(table, names, shown, wanted)


def _from_arrow(table: Any, names: list[str], shown: str, wanted: Mentions) -> Table:
    from_pandas = table.schema.pandas_metadata or {}
    names = [name for name in names if name not in from_pandas.get("index_columns", ())]
    categories = {
        column.get("field_name")
        for column in from_pandas.get("columns", ())
        if column["pandas_type"] == "categorical"
    }

    def convert(place: int) -> Column:
        name = names[place]
        column = _of_arrow(name, table[name])
        if any(key.startswith(b"_PL_CATEGORICAL") for key in table.field(name).metadata or ()):
            column.order = None
        if name in categories and not column.categorical:
            warn(
                f'{shown}: Parquet keeps the order only of categories that are text, so "{name}" '
                "is in rising order unless `levels` gives another."
            )
            column = _of_arrow(name, table[name].dictionary_encode())
            column.order = None
        return column

    return _table(shown, pd.RangeIndex(table.num_rows), names, wanted, convert)


def _of_polars(series: Any, polars: Any) -> Column:
    if series.dtype == polars.Object:
        raise TypeError("it has Python objects")
    column = _of_arrow(series.name, series.to_arrow())
    # A Categorical lists its labels as it met them. Only an Enum has an order.
    is_enum = series.dtype == polars.Enum
    column.order = series.dtype.categories.to_list() if is_enum else None
    column.ordered = is_enum
    return column


def _of_series(name: str, series: pd.Series[Any]) -> Column:
    if isinstance(series.dtype, pd.CategoricalDtype):
        codes = series.cat.codes.to_numpy()
        indices = pa.array(codes, mask=codes < 0)
        return _of_categories(name, indices, series.cat.categories.tolist(), series.cat.ordered)
    if isinstance(series.dtype, pd.SparseDtype):
        series = pd.Series(series.to_numpy())
    if series.dtype == object:
        # Arrow takes the type of the first, and would cut the times off the others.
        kinds = {type(value) for value in series.dropna()}
        if len(kinds) > 1 and any(issubclass(kind, datetime.date) for kind in kinds):
            raise TypeError("it mixes dates with other types")
    return _of_arrow(name, pa.array(series, from_pandas=True))


def _of_arrow(name: str, values: Any) -> Column:
    kind = values.type
    if pa.types.is_dictionary(kind):
        values = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
        return _of_categories(name, values.indices, values.dictionary.to_pylist(), kind.ordered)
    if str(kind) in ("string", "large_string", "string_view"):
        values = values.cast(pa.large_string())
        return Column(name, values, labels=values.unique().drop_null().to_pylist())
    if pa.types.is_floating(kind):
        # The shortest digits of a single would read back as another double.
        values = values.cast(pa.float64())
        return Column(name, pc.if_else(pc.is_nan(values), None, values))
    if pa.types.is_timestamp(kind):
        return Column(name, values.cast(pa.timestamp(kind.unit)))  # Without its zone, it is UTC.
    if pa.types.is_duration(kind):
        raise TypeError("it has durations. Divide them by a unit, such as a day")
    plain = (pa.types.is_integer, pa.types.is_boolean, pa.types.is_date, pa.types.is_decimal)
    if pa.types.is_null(kind) or any(test(kind) for test in plain):
        return Column(name, values)
    raise TypeError(f"it has the type {kind}")


def _of_categories(name: str, indices: Any, categories: list[Any], ordered: bool | None) -> Column:
    order = [label_of(category) for category in categories]
    if len(set(order)) < len(order):
        raise TypeError("two of its categories are spelt alike")
    values = pa.array(order, pa.large_string()).take(indices)
    labels = values.unique().drop_null().to_pylist()
    return Column(name, values, labels, categorical=True, order=order, ordered=bool(ordered))


def label_of(value: object) -> str:
    """1 and 1.0 are one label, since pandas makes floats of a column with a missing value."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value)


def _on_one_line(values: Any) -> Any:
    """The program takes any run of blanks in a label for a space. Now a line number is a row's."""
    for mark in "\r\n":
        values = pc.replace_substring(values, mark, " ")
    return values


def blank_label(table: Table, name: str, label: str) -> None:
    exact = [column for column in table.columns if column.name == name]
    for column in exact or [own for own in table.columns if folded(own.name) == folded(name)]:
        if column.labels is not None:
            column.values = pc.if_else(pc.equal(column.values, label), None, column.values)


def number_labels(column: Column) -> None:
    """For a column whose labels only tell its rows apart."""
    known = pa.array(column.labels, pa.large_string())
    column.values, column.labels = pc.index_in(column.values, value_set=known), None
