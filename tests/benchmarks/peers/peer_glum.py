"""Poisson regression on pooled tables, whose factors stay categorical. Arguments: TABLE..."""

# mypy: disable-error-code="import-not-found,import-untyped"

import json
import sys
import time

import numpy as np
import polars
from glum import GeneralizedLinearRegressor


def main(*tables: str) -> None:
    model = GeneralizedLinearRegressor(
        family="poisson", alpha=0, solver="irls-ls", gradient_tol=1e-6, drop_first=True
    )
    start = time.monotonic()
    pooled = polars.scan_csv(list(tables)).collect()
    pooled = pooled.cast({name: polars.Enum(pooled[name].unique().sort()) for name in "abc"})
    model.fit(pooled.drop("y").to_pandas(), pooled["y"].to_numpy())
    seconds = time.monotonic() - start
    estimates = np.append(model.intercept_, model.coef_)
    print(json.dumps({"seconds": seconds, "estimates": estimates.tolist()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
