"""What more throughput buys each search that a GPU can run: its answer on one core, with 1× and 16× the work.

    python -m bench.throughput DATA [--seconds 1]

The batch search and the sampled one spend it as on a GPU, on 16 times the children.
"""

import argparse
from collections import Counter
from pathlib import Path
from time import perf_counter

import numpy as np
from dltm_gpu.search.sampling.racing import Racer

import dltm_gpu as dltm
from bench.workloads import started
from dltm_gpu.backends.cpu import CpuBackend
from dltm_gpu.search.auto import auto
from dltm_gpu.search.breeding.courses import Courses
from dltm_gpu.search.run import Leg
from dltm_gpu.search.sampling.fixed import influence_of
from dltm_gpu.search.settings import Settings

MAJORITY = {"thresholds": "majority"}
CASES = [
    ("paper/ca-GrQc_const.dltm.gz", {}, {"k": 400}),
    ("paper/Wiki-Vote_const.dltm.gz", {}, {"k": 400}),
    ("paper/facebook_combined_const.dltm.gz", {}, {"coverage": 0.75}),
    ("paper/p2p-Gnutella08_const.dltm.gz", {}, {"coverage": 0.75}),
    ("paper/ca-GrQc_const.dltm.gz", {}, {"coverage": 1, "deadline": 3}),
    ("paper/p2p-Gnutella08_const.dltm.gz", {}, {"k": 400, "deadline": 3}),
    ("majority/socfb-Mich67.mtx", MAJORITY, {"coverage": 1}),
    ("feedback/n1000e4000.dltm.gz", {}, {"coverage": 1}),
    ("paper/ca-GrQc_const.dltm.gz", {}, {"k": 400, "uncertainty": 0.05}),
    ("paper/Wiki-Vote_const.dltm.gz", {}, {"k": 400, "uncertainty": 0.05}),
]


class Posing(CpuBackend):
    """A core that `auto` takes for a GPU. It notes for how long it has had each search."""

    name = "cuda"

    def __init__(self, graph):
        super().__init__(graph, 1)
        self.seconds, self._search, self._since = Counter(), None, perf_counter()

    def note(self, search):
        self.seconds[self._search] += perf_counter() - self._since
        self._search, self._since = search, perf_counter()

    def breeder(self, course):
        self.note("batch")
        return super().breeder(course)

    def messenger(self, wiring, fields):
        self.note("messages")
        return super().messenger(wiring, fields)


def given_to_a_gpu(network, goal, seconds):
    run = started(network, **goal)
    gpu, rng = Posing(run.problem.graph), np.random.default_rng(1)
    auto(Leg(run, seconds, None), Settings(run.problem.required, 1, gpu, None, None, np.empty(0), rng))
    gpu.note(None)
    return max(("batch", "messages"), key=gpu.seconds.__getitem__)


def answer(network, goal, algorithm, seconds, children=None):
    options = {"algorithm": algorithm, "time": seconds, "batch": children, "threads": 1, "backend": "cpu"}
    result = dltm.solve(network, **goal, **options, rng=1)
    return result.expected.mean if result.expected else result.size if result.target else result.active


def raced(network, goal, seconds, children):
    run = started(network, **goal)
    problem, seeds, rng = run.problem, run.answer(), np.random.default_rng(1)
    racer = Racer(Courses(problem), CpuBackend(problem.graph, 1), children, influence_of(problem), rng)
    labels = network._instance.labels_of(racer.episode(Leg(run, seconds, None), seeds, seeds, (0, 1)))
    return dltm.evaluate(network, [labels], uncertainty=goal["uncertainty"])[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--seconds", type=float, default=1, help="of 1× the work")
    options = parser.parse_args()
    print("| Network | Goal | `auto`, 1× | Batch or sampled, 1× → 16× | Messages, 1× → 16× | A GPU gets |")
    print("| --- | --- | ---: | ---: | ---: | --- |")
    for path, reading, goal in CASES:
        network, unit = dltm.read(options.data / path, **reading), options.seconds
        if "uncertainty" in goal:
            found, given = [[raced(network, goal, unit * more, 32 * more) for more in (1, 16)], []], "sampled"
        else:
            found = [[answer(network, goal, "batch", unit * more, 256 * more) for more in (1, 16)]]
            found.append([answer(network, goal, "messages", unit * more) for more in (1, 16)])
            given = given_to_a_gpu(network, goal, 16 * unit)
        cells = [
            " → ".join(f"{each:,.0f}" for each in pair)
            for pair in [[answer(network, goal, "auto", unit)], *found]
        ]
        flags = " ".join(f"--{name} {value}" for name, value in goal.items())
        print(f"| {Path(path).name.split('.')[0]} | `{flags}` | {' | '.join(cells)} | {given} |", flush=True)


if __name__ == "__main__":
    main()
