import os
import sys
import tempfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PACKAGE = str(ROOT / "clients/python")
sys.path.insert(0, PACKAGE)
sys.path.append(str(ROOT / "tests/end_to_end"))
os.environ["PYTHONPATH"] = PACKAGE
os.environ.setdefault("COFIT", str(ROOT / "build/bin/cofit"))


def pytest_configure(config):
    # A warning that no test expects is a fault, but small made-up sites often offend a policy.
    config.addinivalue_line("filterwarnings", "error::cofit.CofitWarning")
    config.addinivalue_line("filterwarnings", "ignore:between organisations:cofit.CofitWarning")


@pytest.fixture(autouse=True)
def scratch(tmp_path_factory, monkeypatch):
    """The folder of temporary files, which every test must leave empty."""
    folder = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    monkeypatch.setenv("TMPDIR", str(folder))
    yield folder
    assert not list(folder.iterdir())


@pytest.fixture
def sites():
    from reference import make_sites

    return make_sites()
