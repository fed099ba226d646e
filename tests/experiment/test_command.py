import json
import signal

import psutil
import pytest

import dltm_gpu as dltm
from dltm_gpu.cli import main
from dltm_gpu.experiment.store import Store
from tests.experiment.plans import SMALL, bench_process, journal, timeless_rows, wait_until, write_plan

pytestmark = pytest.mark.slow


@pytest.fixture
def bench(capsys, monkeypatch):
    monkeypatch.delenv("DLTM_DEBUG", raising=False)

    def run(plan, out, *flags):
        with pytest.raises(SystemExit) as stop:
            main(["bench", str(plan), "--out", str(out), *flags])
        return stop.value.code, *capsys.readouterr()

    return run


def running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_plan_runs_and_failed_runs_are_made_again_on_request(bench, tmp_path):
    plan, out = write_plan(tmp_path, SMALL), tmp_path / "out"
    status, table, _ = bench(plan, out, "--workers", "1")
    assert status == 0
    assert "Mean ± standard deviation" in table
    rows, last = timeless_rows(out), journal(out)[-1]
    again = dltm.solve(
        dltm.generate(vertices=90, rng=2), coverage=0.75, algorithm="wea-v1", mutations=300, rng=last["rng"]
    )
    assert last["seeds"] == list(map(str, again.seeds))
    assert "Wilcoxon" in (out / "report.html").read_text()

    with open(out / "runs.jsonl", "a") as file:
        print(
            json.dumps({"instance": "one", "algorithm": "ea", "run": 2, "rng": 0, "error": "Oh"}), file=file
        )
    status, table, errors = bench(plan, out)
    assert (status, len(journal(out))) == (1, 13)
    assert "(2 of 3 runs)" in table
    assert "1 run of ea on one failed: Oh" in errors
    assert timeless_rows(out)[1]["status"] == "failed"
    assert bench(plan, out, "--retry-failed")[0] == 0
    assert (timeless_rows(out), len(journal(out))) == (rows, 14)


@pytest.mark.parametrize(
    "text", [SMALL + "mutation = 5", SMALL.replace("wea-v1", "wae"), SMALL + '[[instance]]\npath = "absent"']
)
def test_a_mistake_in_the_plan_starts_nothing(bench, tmp_path, text):
    status, table, errors = bench(write_plan(tmp_path, text), tmp_path / "out")
    assert (status, table, len(errors.splitlines())) == (2, "", 1)
    assert not (tmp_path / "out").exists()


def test_a_killed_bench_resumes_with_no_run_lost_or_repeated(bench, long_plan, tmp_path):
    plan, expected = long_plan
    stored = []
    for stop in (signal.SIGKILL, signal.SIGINT):
        with bench_process(plan, tmp_path, "--workers", "1") as first:
            wait_until(lambda before=stored: len(journal(tmp_path)) >= len(before) + 3)
            workers = psutil.Process(first.pid).children()
            first.send_signal(stop)
            errors = first.communicate(timeout=60)[1]
        assert "Traceback" not in errors
        assert len(workers) == 1
        wait_until(lambda workers=workers: not running(workers[0]))
        assert journal(tmp_path)[: len(stored)] == stored
        stored = journal(tmp_path)
    assert first.returncode == 130
    assert f"Interrupted with {len(stored)} of 60 runs stored" in errors
    assert len(stored) < len(expected)

    assert bench(plan, tmp_path)[0] == 0
    assert journal(tmp_path)[: len(stored)] == stored
    assert len(journal(tmp_path)) == len(expected)
    assert timeless_rows(tmp_path) == expected


def test_ctrl_c_while_a_run_is_stored_counts_that_run(bench, tmp_path, monkeypatch):
    def add_and_interrupt(store, record, add=Store.add):
        add(store, record)
        signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(Store, "add", add_and_interrupt)
    status, _, errors = bench(write_plan(tmp_path, SMALL), tmp_path / "out", "--workers", "1")
    assert (status, len(journal(tmp_path / "out"))) == (130, 1)
    assert "Interrupted with 1 of 12 runs stored" in errors
