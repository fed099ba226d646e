import json
from contextlib import ExitStack
from subprocess import DEVNULL

import pytest

from tests.experiment.plans import process, wait_until

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def dask(tmp_path):
    """The scheduler's address, a client, and the processes by name."""
    distributed = pytest.importorskip("distributed")
    contact = tmp_path / "scheduler.json"
    with ExitStack() as stack:

        def start(role, *flags):
            (home := tmp_path / f"home-{flags[-1]}").mkdir()
            arguments = (f"distributed.cli.dask_{role}", "--scheduler-file", contact, *LOOPBACK, *flags)
            return stack.enter_context(process(*arguments, cwd=home, stderr=DEVNULL))

        scheduler = start("scheduler", "--port", "0")
        workers = {name: start("worker", "--no-nanny", "--nthreads", "1", "--name", name) for name in "ab"}
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=120)
        yield address, client, workers | {"scheduler": scheduler}
