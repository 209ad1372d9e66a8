"""Studies whose sites are all on this machine."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from . import _toml
from ._errors import InputError, NoAnswerError
from ._frames import Table, is_parquet, is_path, read_table, site_file
from ._levels import declare_levels, drop_absent_levels
from ._program import Workspace, workspace
from ._results import Fit, Study, collect
from ._study import Mentions, StudyFile, of_one_model


def fit(formula: str, sites: Mapping[str, Any] | Sequence[Any], **keys: Any) -> Fit:
    """Fits one model to the rows of all sites.

    Args:
        formula: In R's notation, such as "visits ~ age + health".
        sites: A dict from each site's name to its table, or a list of tables. A table is a pandas
            or polars frame, or the path of a Parquet file, a site file or any table that the
            program reads. In a list, a file is named after itself and a frame "site1" and so on.
        keys: Keys of a study file, such as `loss`, `levels`, `weights` or `subset`. Write
            `lambda_` for `lambda`, and `method` for the method's name.

    Raises:
        InputError: The study or a table has a fault.
        NoAnswerError: There is no trustworthy answer.
    """
    return run(of_one_model(formula, keys), sites).model()


def run(
    study: str | os.PathLike[str] | Mapping[str, Any], sites: Mapping[str, Any] | Sequence[Any]
) -> Study:
    """Runs a study file, or a dict of the same shape. `sites` is as for `fit`.

    Raises:
        InputError: The study or a table has a fault.
        NoAnswerError: Some analysis has no answer. The error's `study` has the others.
    """
    file = StudyFile(study)
    wanted = Mentions(file.settings)
    sources = _named(sites)
    tables = {
        name: read_table(source, f'site "{name}"', wanted)
        for name, source in sources.items()
        if not is_path(source) or is_parquet(os.fspath(source))
    }
    declare_levels(file, list(tables.values()), other_sites=len(tables) < len(sources))
    while True:
        with workspace() as work:
            paths = [_site_path(work, name, tables.get(name, sources[name])) for name in sources]
            try:
                return collect(work, "fit", file.path_in(work), *paths)
            except NoAnswerError as error:
                result = {} if error.study is None else error.study.result
                if not drop_absent_levels(file, list(tables.values()), result):
                    raise


def _named(sites: Mapping[str, Any] | Sequence[Any]) -> dict[str, Any]:
    if isinstance(sites, Mapping):
        pairs = [(str(name), source) for name, source in sites.items()]
    elif isinstance(sites, Sequence) and not isinstance(sites, (str, bytes)):
        pairs = [
            (_own_name(source) if is_path(source) else f"site{place}", source)
            for place, source in enumerate(sites, 1)
        ]
    else:
        raise TypeError(f"sites must be a dict or a list of tables, not {type(sites).__name__}")
    named: dict[str, Any] = {}
    for name, source in pairs:
        if name in named:
            raise InputError(f'two sites are called "{name}". Give each a name of its own.')
        named[name] = source
    if not named:
        raise InputError("no site was given.")
    return named


def _is_site_file(path: str | os.PathLike[str]) -> bool:
    return Path(path).suffix.lower() == ".toml"


def _own_name(source: str | os.PathLike[str]) -> str:
    path = Path(source)
    if _is_site_file(path):
        return str(_toml.read(str(path)).get("name", path.stem))
    return Path(path.stem).stem if path.suffix.lower() in (".gz", ".zst") else path.stem


def _site_path(work: Workspace, name: str, source: Table | str | os.PathLike[str]) -> str:
    if isinstance(source, Table):
        return site_file(work, name, source)
    path = os.path.abspath(source)
    if not _is_site_file(path):
        return work.write(".toml", _toml.text({"name": name, "data": path}), f'site "{name}"')
    if (own := _own_name(path)) != name:
        raise InputError(f'{path}: this is the site "{own}", not "{name}". Use one name in both.')
    return path
