import os
from pathlib import Path

import pytest
from hypothesis import settings

pytest_plugins = ["tests.emulator.fixtures", "tests.experiment.fixtures"]

os.environ["DLTM_DEBUG"] = "1"  # A search that fails must fail its test, not hand over its last answer.

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _search_even_tiny_problems(request, monkeypatch):
    """The tests of the searches need problems that brute force can check."""
    if {"backends", "cluster", "proof", "search", "solving"} & {*request.path.parts[-3:]} and (
        not request.node.get_closest_marker("outright")
    ):
        monkeypatch.setattr("dltm_gpu.solving.outright.MOST_VERTICES", 0)


@pytest.fixture(scope="session")
def data():
    """The folder of public networks."""
    if not os.environ.get("DLTM_DATA"):
        pytest.skip("DLTM_DATA does not name a folder of public networks")
    return Path(os.environ["DLTM_DATA"]).resolve()
