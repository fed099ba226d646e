"""Problems from each family of public networks, for comparing one search with another."""

from functools import cache
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import dltm_gpu as dltm

MAJORITY = {"directed": False, "weights": "unit", "thresholds": "majority"}
GENERATED, MILLION, REGULAR = "generated", "million", "regular"


class Row(NamedTuple):
    path: str
    goal: dict
    has_targets: bool = False
    """Whether only every tenth vertex has a value, and cannot be a seed."""
    share: float | None = None
    """In place of the file's thresholds."""

    @property
    def title(self) -> str:
        flags = (f"--{name}" + f" {value}" * (name != "costs") for name, value in self.goal.items())
        return f"{Path(self.path).name.split('.')[0]} `{' '.join(flags)}`"

    def loss(self, answer: float, other: float) -> float:
        """By how many per cent it is worse than the other."""
        return 100 * (answer / other - 1) * (1 if "coverage" in self.goal else -1)

    def answers(self, data: Path, runs: range, **options) -> list[float]:
        """The cost for a coverage, and else Φ or its mean on fresh draws."""
        goal = self.goal | {"costs": data / self.goal["costs"]} if "costs" in self.goal else self.goal
        network = network_at(data, self.path, self.share)
        if self.has_targets:
            labels = list(network.labels)
            goal = goal | {
                "values": dict.fromkeys(labels, 0) | dict.fromkeys(labels[::10], 1),
                "exclude": labels[::10],
            }
        results = (dltm.solve(network, **goal, **options, backend="cpu", rng=own) for own in runs)
        return list(map(self.figure_of, results))

    @staticmethod
    def figure_of(result: dltm.Result) -> float:
        return result.cost if result.target else result.expected.mean if result.expected else result.value

    def mean(self, data: Path, runs: range, **options) -> float:
        return fmean(self.answers(data, runs, **options))


@cache
def network_at(data: Path, path: str, share: float | None) -> dltm.Network:
    if path == REGULAR:
        return dltm.generate("regular", vertices=20_000, degree=5, weights="unit", thresholds="count:3")
    if path in (GENERATED, MILLION):
        return dltm.generate(vertices=10**6 if path == MILLION else 10**5, weights="random:1:100", rng=1)
    return dltm.read(data / path, **(MAJORITY if path.startswith("majority") else {"thresholds": share}))


def paper(name: str, **goal) -> Row:
    return Row(f"paper/{name}_const.dltm.gz", goal)


def with_costs(name: str, **goal) -> Row:
    return Row(f"costs/{name}.dltm.gz", goal | {"costs": f"costs/{name}.csv"})
