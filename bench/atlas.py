"""`auto` beside the simple rules and our other algorithms, on generated networks. The worst cells come first.

    python -m bench.atlas [--cells 60] [--rng 0] [--sizes 1000 ...] [--threads 1 2] [--only WORD ...]

The cells are a sample of families × sizes × thresholds × goals, in which each comes up evenly. Another
`--rng` gives other cells on other networks. The default takes under an hour; run it on an idle machine.
"""

import argparse
import sys
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

import dltm_gpu as dltm
from bench.families import FAMILIES, network_of
from bench.simple_rules import answers_of
from dltm_gpu.solving.options import Options
from dltm_gpu.solving.posing import pose

SECONDS = {1000: 1, 10_000: 2, 100_000: 6, 1_000_000: 20}
THRESHOLDS = "count:2", "count:3", "0.3", "majority", "0.6", "0.8", "weighted"
GOALS = {
    "everyone": {"coverage": 1},
    "75 %": {"coverage": 0.75},
    "`--k`": {},
    "costs": {"coverage": 1},
    "by round 4": {"coverage": 0.9, "deadline": 4},
}
OURS = "batch", "messages"
SHARE_FOR_K = 0.5
"""Of the seeds that the highest degrees need to activate half."""


class Cell(NamedTuple):
    family: str
    vertices: int
    thresholds: str
    goal: str

    def __str__(self) -> str:
        return f"{self.family} | {self.vertices:,} | {self.thresholds} | {self.goal}"


class Outcome(NamedTuple):
    cell: Cell
    threads: int
    auto: float
    rivals: list[tuple[float, str]]
    """By how many per cent `auto` is behind the best of the rules, and of ours; and their names."""

    def __str__(self) -> str:
        rivals = " | ".join(f"{behind:+.1f} ({name})" for behind, name in self.rivals)
        return f"| {self.cell} | {self.threads} | {self.auto:,.0f} | {rivals} |"


def sample(sizes: list[int], rng: np.random.Generator) -> Iterator[Cell]:
    def evenly(choices):
        while True:
            yield from (choices[place] for place in rng.permutation(len(choices)))

    sizes = [size for size in sizes for _ in range(1 if size == max(SECONDS) else 3)]
    return map(Cell, *map(evenly, (list(FAMILIES), sizes, THRESHOLDS, list(GOALS))))


def outcomes(cell: Cell, options: argparse.Namespace) -> Iterator[Outcome]:
    network, goal = network_of(*cell[:3], options.rng), GOALS[cell.goal]
    network = network.with_(costs="random:1:100") if cell.goal == "costs" else network

    def by_the_rules(goal: dict) -> dict[str, float]:
        return answers_of(pose(network._instance, Options(**goal)).problem)

    def solved(algorithm: str, threads: int) -> float:
        limits = {"time": SECONDS[cell.vertices], "threads": threads, "rng": options.rng}
        result = dltm.solve(network, **goal, **limits, algorithm=algorithm, backend="cpu")
        return result.cost if result.target else result.value

    def rival(auto: float, answers: dict[str, float]) -> tuple[float, str]:
        sign = 1 if "coverage" in goal else -1
        return max((100 * sign * (auto / own - 1), name) for name, own in answers.items())

    goal = goal or {"k": 1 + int(SHARE_FOR_K * by_the_rules({"coverage": 0.5})["degree"])}
    rules = by_the_rules(goal)
    for threads in options.threads:
        auto, ours = solved("auto", threads), {name: solved(name, threads) for name in OURS}
        yield Outcome(cell, threads, auto, [rival(auto, rules), rival(auto, ours)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--cells", type=int, default=60)
    parser.add_argument("--rng", type=int, default=0)
    parser.add_argument("--sizes", type=int, nargs="+", choices=SECONDS, default=list(SECONDS))
    parser.add_argument("--threads", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--only", nargs="*", default=[], help="words that a cell has")
    options, found = parser.parse_args(), []
    for cell in islice(sample(options.sizes, np.random.default_rng(options.rng)), options.cells):
        for outcome in outcomes(cell, options) if all(word in str(cell) for word in options.only) else ():
            print(outcome, file=sys.stderr, flush=True)
            found.append(outcome)
    print(
        "| Family | Vertices | Thresholds | Goal | Threads | `auto` | Behind the rules, % | Behind ours, % |"
    )
    print("| --- | ---: | --- | --- | ---: | ---: | ---: | ---: |")
    print(*sorted(found, key=lambda own: -max(own.rivals[0][0], own.rivals[1][0] - 2)), sep="\n")


if __name__ == "__main__":
    main()
