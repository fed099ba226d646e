import os
from pathlib import Path

import pytest
from hypothesis import settings

from dltm_gpu.devices.diagnosis import device_count, diagnose

pytest_plugins = ["tests.emulator.fixtures", "tests.experiment.fixtures"]

os.environ["DLTM_DEBUG"] = "1"  # A search that fails must fail its test, not hand over its last answer.

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--card", action="store_true", help="run only the tests for a real GPU, which must work")


def pytest_collection_modifyitems(config, items):
    """Without a GPU its tests are left out, unless they were asked for."""
    marked = {item for item in items if item.get_closest_marker("card")}
    if config.getoption("card") or config.getoption("markexpr") == "card":
        if not (found := diagnose()).works and not found.is_wrong:
            pytest.exit(f"The tests for a real GPU cannot run. {found.detail} {found.fix}", 1)
        left_out = set(items) - marked
    else:
        left_out = set() if marked and device_count() else marked
    config.hook.pytest_deselected(items=list(left_out))
    items[:] = [item for item in items if item not in left_out]


@pytest.fixture(autouse=True)
def _search_even_tiny_problems(request, monkeypatch):
    """The tests of the searches need problems that brute force can check."""
    if {"backends", "cluster", "groups", "offers", "proof", "search", "solving"} & {
        *request.path.parts[-3:]
    } and (not request.node.get_closest_marker("outright")):
        monkeypatch.setattr("dltm_gpu.solving.outright.MOST_VERTICES", 0)
        monkeypatch.setattr("dltm_gpu.solving.solver.ENUMERATED_A_SECOND", 0)


@pytest.fixture(scope="session")
def data():
    """The folder of public networks."""
    if not os.environ.get("DLTM_DATA"):
        pytest.skip("DLTM_DATA does not name a folder of public networks")
    return Path(os.environ["DLTM_DATA"]).resolve()
