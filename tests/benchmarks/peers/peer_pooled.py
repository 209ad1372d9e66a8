"""Logistic regression on pooled tables. Arguments: READER SOLVER TABLE..."""

# mypy: disable-error-code="import-not-found,import-untyped"

import json
import sys
import time

import numpy as np


def main(reader: str, solver: str, *tables: str) -> None:
    if reader == "polars":
        import polars
    else:
        import pandas
    if solver == "glum":
        from glum import GeneralizedLinearRegressor

        model = GeneralizedLinearRegressor(
            family="binomial", alpha=0, solver="irls-ls", gradient_tol=1e-6
        )
    else:
        from sklearn.linear_model import LogisticRegression

        model = LogisticRegression(C=np.inf, solver="newton-cholesky", tol=1e-6)

    start = time.monotonic()
    if reader == "polars":
        pooled = polars.scan_csv(list(tables)).collect()
        y, x = pooled["y"].to_numpy(), pooled.drop("y").to_numpy()
    else:
        engine = "pyarrow" if reader == "pyarrow" else "c"
        pooled = pandas.concat([pandas.read_csv(table, engine=engine) for table in tables])
        y, x = pooled.pop("y").to_numpy(), pooled.to_numpy()
    model.fit(x, y)
    seconds = time.monotonic() - start
    estimates = np.append(model.intercept_, model.coef_)
    print(json.dumps({"seconds": seconds, "estimates": estimates.tolist()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
