"""Plans for tests, and ways to run them."""

import csv
import json
import subprocess
import sys
import time
from contextlib import contextmanager

from dltm_gpu.experiment.instances import load_instances
from dltm_gpu.experiment.plan import read_plan
from dltm_gpu.experiment.runs import perform, tasks_of

SMALL = """
coverage = 0.75
mutations = 300
runs = 3
backend = "cpu"
[[algorithm]]
algorithm = "ea"
[[algorithm]]
algorithm = "wea-v1"
name = "WEA"
[[instance]]
name = "one"
generate = { vertices = 80, rng = 1 }
[[instance]]
name = "two"
generate = { vertices = 90, rng = 2 }
"""
# Long enough to be killed in the middle.
LONG = SMALL.replace("runs = 3", "runs = 15").replace("mutations = 300", "mutations = 20000")


def write_plan(folder, text):
    (folder / "plan.toml").write_text(text)
    return folder / "plan.toml"


def run_here(path):
    """The plan, its instances and its records, made in this process and in reverse."""
    plan = read_plan(path)
    instances = load_instances(plan)
    records = [perform(task, instances[task.key.instance].network) for task in reversed(tasks_of(plan))]
    return plan, instances, records[::-1]


@contextmanager
def process(*arguments, **options):
    with subprocess.Popen([sys.executable, "-m", *map(str, arguments)], text=True, **options) as running:
        try:
            yield running
        finally:
            running.kill()


def bench_process(plan, out, *flags):
    return process("dltm_gpu", "bench", plan, "--out", out, *flags, stderr=subprocess.PIPE)


def journal(folder):
    path = folder / "runs.jsonl"
    return [json.loads(line) for line in path.read_text().split("\n")[:-1]] if path.exists() else []


def timeless_rows(folder):
    with open(folder / "runs.csv", newline="", encoding="utf-8") as file:
        return [row | {"seconds": None} for row in csv.DictReader(file)]


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)
    return found
