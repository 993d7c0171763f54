import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder with the benchmark library and the GTFS feed, which are not part of the project."""
    folder = os.environ.get("RAILCREW_SHARED")
    if not folder:
        pytest.skip("set RAILCREW_SHARED to a folder that holds rcsp-benchmark/ and gtfs/")
    return Path(folder)


@pytest.fixture(scope="session")
def library(shared):
    return shared / "rcsp-benchmark"
